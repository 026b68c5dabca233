import type { Target } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../connection/statement.js';
import { toWireTarget, type WireTarget } from '../log/wire.js';
import type { WireCommit } from './log.js';

export function addSchedule(
  id: string,
  at: number,
  targets: readonly Target[],
  actor: string,
  routed: boolean,
): Statement<WireCommit> {
  const name = sql.raw(routed ? 'add_routed_schedule' : 'add_schedule');
  const apps = targets.some(({ app }) => app === undefined) ? null : [...new Set(targets.map(({ app }) => app))];
  const distinct = [...new Map(targets.map((target) => [target.id, toWireTarget(target)])).values()];
  return (schema) => sql`
    select ${schema}.${name}(${id}, to_timestamp(${at / 1000}), ${apps}, ${JSON.stringify(distinct)}, ${actor})::text`;
}

export function listSchedules(): Statement<{ id: string; at: number; apps: string[] | null; targets: WireTarget[] }[]> {
  return (schema) => sql`
    select coalesce(json_agg(json_build_object('id', id, 'at', round(${schema}.epoch_ms(due_at)), 'apps', apps, 'targets', targets)
      order by due_at, created_at), '[]')::text
    from ${schema}.schedules where due_at > now()`;
}

/** One whose moment has come counts as fired, even where no process has been running to fire it. */
export function cancelSchedule(id: string): Statement<true | null> {
  return (schema) =>
    sql`delete from ${schema}.schedules where id = ${id} and due_at > clock_timestamp() returning 'true'`;
}

/** Readers need not hear of it: at the old moment they read the log, and find the new one. */
export function putOffSchedule(id: string, until: number): Statement<true | null> {
  return (schema) => sql`
    update ${schema}.schedules set due_at = greatest(due_at, to_timestamp(${until / 1000})) where id = ${id} returning 'true'`;
}

export const readClock: Statement<number> = (schema) => sql`select ${schema}.epoch_ms(clock_timestamp())::text`;
