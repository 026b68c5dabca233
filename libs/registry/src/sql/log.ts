import { escapeText, type Stamp, type Target } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../connection/database.js';
import { toWireTarget, type WireRow } from '../log/wire.js';

export interface Head {
  /** Null where the epoch has ended and no new one has begun. */
  epoch: string | null;
  position: number;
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
): Statement<WireCommit & { at: number; previous: number[] }> {
  return (schema) => sql`select ${schema}.append(${JSON.stringify(targets.map(toWireTarget))}, ${actor})::text`;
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
