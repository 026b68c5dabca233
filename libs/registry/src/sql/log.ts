import { escapeText, type LogRegistry, RegistryUnavailableError, type Stamp, type Target } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../connection/statement.js';
import { toWireTarget, type WireRow } from '../log/wire.js';

export interface Head {
  /** Null where the epoch has ended and no new one has begun. */
  epoch: string | null;
  position: number;
}

export function stampOf({ epoch, position }: Head): Stamp {
  if (epoch === null) throw new RegistryUnavailableError('The registry was restarted or restored');
  return { epoch, position };
}

export interface WireCommit extends Stamp {
  longestLease: number;
}

export interface WirePage extends Head {
  horizon: number;
  exact: WireRow[] | null;
  patterns: WireRow[] | null;
  nextScheduleAt: number | null;
  outboxPending: boolean;
  now: number;
}

export function append(
  targets: readonly Target[],
  actor: string,
  routed: boolean,
): Statement<WireCommit & { at: number; previous: number[] }> {
  return { calls: routed ? 'append_routed' : 'append', values: [JSON.stringify(targets.map(toWireTarget)), actor] };
}

export interface WireProgress extends Pick<Head, 'epoch'> {
  routes: [position: number, late: [app: string, host: string, pid: number, position: number][] | null][] | null;
}

export function progress(asking: string, routes: Parameters<LogRegistry['progress']>[0]): Statement<WireProgress> {
  const asked = routes.map(({ trackerName, app, behind }) =>
    trackerName === undefined
      ? { kind: 'key', app, behind }
      : { kind: 'tracker', name: escapeText(trackerName), app, behind },
  );
  return { calls: 'progress_of', values: [asking, JSON.stringify(asked)] };
}

export function readLog(
  app: string,
  after: Stamp | undefined,
  limits: { exact: number; patterns: number },
): Statement<WirePage> {
  const patterns = Math.min(limits.patterns, 2 ** 30);
  return (schema) =>
    sql`select ${schema}.read_log(${app}, ${after?.epoch}, ${after?.position}, ${limits.exact}, ${patterns})::text`;
}

export function lookUp(
  app: string,
  subjects: readonly string[],
  position: number,
): Statement<Head & { horizon: number; rows: WireRow[] | null }> {
  const names = [...new Set(subjects.map(escapeText))];
  return (schema) => sql`
    select json_build_object('epoch', ${schema}.current_epoch(), 'position', position, 'horizon', horizon, 'rows', (
      select json_agg(${schema}.log_json(log) order by log.position) from ${schema}.log
      where subject_id = any (array(select ${schema}.subject_id(name) from unnest(${names}::text[]) name))
        and kind <> 'pattern' and log.position > ${position} and (app is null or app = ${app})
    ))::text from ${schema}.head`;
}
