import { performance } from 'node:perf_hooks';
import {
  atMost,
  type Commit,
  Confirmations,
  describe,
  type LogRegistry,
  needsOf,
  routeOf,
  Routine,
} from '@keytracker/core';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { OperationError } from '../failure.js';
import type { InvalidateHooks, Receipt } from '../types/invalidations.js';
import { nameOf } from '../watching/status.js';
import type { Plan } from './plan.js';

const PROGRESS_MS = 500;
/** How long the receipt waits for what only informs. */
const PATIENCE_MS = 2000;

export function checkConfirmed({ summary }: Plan, confirmed: boolean): void {
  if (!summary.everything || confirmed) return;
  const where = summary.apps === '*' ? 'every app' : summary.apps.map(describe).join(', ');
  throw new OperationError(
    'needs-confirmation',
    `This matches every key, or nearly, and would empty the caches of ${where}`,
  );
}

/** Commits and waits as a client does, but without being one, and then asks who confirmed. */
export async function invalidate(
  registry: OperatorRegistry,
  log: LogRegistry,
  { request: { targets, schedule }, summary }: Plan,
  hooks: InvalidateHooks,
): Promise<Receipt> {
  const concerned = operatorSql.readMembers(await registry.routes(), targets.map(routeOf));
  const before = await registry.run(concerned);
  // Never rejects: once it is committed, the invalidation must not look as if it had failed.
  const readMembers = async (): Promise<operatorSql.WireMember[] | undefined> =>
    (await registry.run(concerned).catch(() => undefined))?.members;
  const commit = await (schedule ? log.schedule(schedule.id, schedule.at, targets) : log.append(targets));
  hooks.onCommit?.(commit.head.position);

  const watch = new Routine(async () => {
    const members = await readMembers();
    const pending = members?.filter((member) => member.leaseLeftMs > 0 && !hasApplied(member, commit));
    if (pending !== undefined && !watch.stopped) hooks.onWait?.(pending.map(nameOf));
    return PROGRESS_MS;
  });
  if (hooks.onWait) watch.plan(PROGRESS_MS);
  const confirmations = new Confirmations(log);
  const began = performance.now();
  const latecomers = await confirmations.wait(
    commit,
    needsOf(targets.map((target) => ({ route: routeOf(target), position: commit.head.position }))),
  );
  const waitedMs = performance.now() - began;
  void Promise.all([watch.stop(), confirmations.stop()]);

  const [after] = await Promise.all([
    readMembers(),
    atMost(PATIENCE_MS, record(registry, commit.head.position, { milliseconds: waitedMs, latecomers })),
  ]);
  return {
    ...summary,
    position: commit.head.position,
    scheduleId: schedule?.id ?? null,
    waitedMs: Math.round(waitedMs * 10) / 10,
    ...sortMembers(before.members, after, commit),
  };
}

/** Without `after`, the registry has gone away during the wait. That then ran until every lease had ended. */
function sortMembers(
  before: readonly operatorSql.WireMember[],
  after: readonly operatorSql.WireMember[] | undefined,
  commit: Commit,
): Pick<Receipt, 'confirmed' | 'lostLease' | 'left'> {
  const confirmed = (after ?? []).filter((member) => hasApplied(member, commit));
  const silent = before.filter(({ id }) => !confirmed.some((member) => member.id === id));
  const hasLeft = ({ id, leaseLeftMs }: operatorSql.WireMember): boolean =>
    leaseLeftMs > 0 && after?.some((member) => member.id === id) === false;
  return {
    confirmed: confirmed.map(nameOf),
    lostLease: silent.filter((member) => !hasLeft(member)).map(nameOf),
    left: silent.filter(hasLeft).map(nameOf),
  };
}

function hasApplied({ epoch, position }: operatorSql.WireMember, { head }: Commit): boolean {
  return epoch === head.epoch && position !== null && position >= head.position;
}

/** It prunes too, for a registry that no app is running against. */
async function record(registry: OperatorRegistry, position: number, wait: operatorSql.Wait): Promise<void> {
  await registry.run(operatorSql.recordWaits(new Map([[position, wait]])));
  await registry.run(operatorSql.countToolInvalidation);
  await registry.run(operatorSql.pruneHistory);
}
