import { checkOptionNames, describe, LATE_AFTER_MS, toMilliseconds } from '@keytracker/core';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { resolveApp } from '../catalog/names.js';
import { hitRateOf, MOST_COUNTED, toCount, toTime } from '../support/results.js';
import type { Activity, ActivityQuery, ProcessName, ProcessStatus, Status } from '../types/status.js';

const MOST_POINTS = 180;
const HOUR_MS = 3_600_000;

export async function readStatus(registry: OperatorRegistry): Promise<Status> {
  const routed = await registry.routes();
  const [overview, membership, holdUps] = await Promise.all([
    registry.run(operatorSql.readOverview(MOST_COUNTED + 1)),
    registry.run(operatorSql.readMembers(routed)),
    routed ? registry.run(operatorSql.readHoldUps) : [],
  ]);
  const processes = membership.members.map((member) => toProcess(member, membership));
  const { server, schema } = registry.schema.database.options;
  return {
    registry: server.label,
    schema,
    now: toTime(overview.now),
    position: membership.position,
    settling: overview.settling,
    apps: overview.apps.map(({ name, lastSeenAt, hits, misses, unswept }) => {
      const own = processes.filter(({ app }) => app === name);
      return {
        name,
        running: own.some(({ state }) => state !== 'lapsed'),
        lastSeenAt: lastSeenAt === null ? null : toTime(lastSeenAt),
        processes: own,
        hits,
        misses,
        hitRate: hitRateOf(hits, misses),
        unswept: toCount(unswept),
      };
    }),
    holdUps: holdUps.map((holdUp) => ({ ...holdUp, lastAt: toTime(holdUp.lastAt) })),
    schedules: overview.schedules,
    outbox: toCount(overview.outbox),
    estimates: overview.estimates,
  };
}

export function nameOf({ id, app, host, pid }: operatorSql.WireMember): ProcessName {
  return { id, app, host, pid };
}

function toProcess(member: operatorSql.WireMember, head: operatorSql.WireMembers): ProcessStatus {
  const position = member.epoch === head.epoch ? member.position : null;
  const isCurrent = position !== null && member.lagMs === null;
  const state = member.leaseLeftMs <= 0 ? 'lapsed' : isCurrent ? 'current' : 'behind';
  const lagMs = Math.max(0, Math.round(member.lagMs ?? 0));
  return {
    ...nameOf(member),
    state,
    joinedAt: toTime(member.joinedAt),
    leaseMs: member.leaseMs,
    leaseLeftMs: Math.max(0, Math.round(member.leaseLeftMs)),
    position,
    lag: isCurrent ? 0 : head.position - (position ?? 0),
    lagMs,
    holdingUp: state === 'behind' && lagMs > LATE_AFTER_MS,
  };
}

export async function readActivity(registry: OperatorRegistry, query: ActivityQuery): Promise<Activity> {
  checkOptionNames(query, ['app', 'range'], 'activity');
  const range = toMilliseconds(query.range ?? '15m', 'range');
  if (range > 7 * 24 * HOUR_MS) throw new TypeError(`range must be at most 7d; got ${describe(query.range)}`);
  if (query.app !== undefined) await resolveApp(registry, query.app);
  const seconds = range <= 3 * HOUR_MS ? 10 : 600;
  const step = seconds * Math.ceil(range / 1000 / seconds / MOST_POINTS);
  const points = Math.ceil(range / 1000 / step);
  const rows = await registry.run(operatorSql.readActivity(query.app, { seconds, step, points }));
  return {
    stepMs: step * 1000,
    points: rows.map(([at, hits, misses, writes, invalidations]) => ({
      at: toTime(at),
      hits,
      misses,
      hitRate: hitRateOf(hits, misses),
      writes,
      invalidations,
    })),
  };
}
