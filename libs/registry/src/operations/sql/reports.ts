import type { Latecomer } from '@keytracker/core';
import { type RawBuilder, sql } from 'kysely';
import type { Statement } from '../../connection/statement.js';
import type { Member } from '../../member.js';

export const HISTORY_PRUNE_BATCH = 5000;
const MOST_NAMED = 10;

export type Totals = readonly [hits: number, misses: number, writes: number, invalidations: number];

export function report({ id, app }: Member, release: string, totals: Totals, acknowledged: Totals): Statement<boolean> {
  return (schema) => sql`select ${schema}.report(${id}, ${app}, ${release}, ${totals}, ${acknowledged})::text`;
}

export function publishRelease(app: string, id: string, trackers: string): Statement<null> {
  return (schema) =>
    sql`insert into ${schema}.releases (app, id, trackers) values (${app}, ${id}, ${trackers}) on conflict do nothing`;
}

export interface Wait {
  readonly milliseconds: number;
  /** Only a schema with topics names any, and only that has columns for them. */
  readonly latecomers: readonly Latecomer[];
}

/** Each batch comes once, and in order, so that two processes cannot deadlock. */
export function recordWaits(waits: ReadonlyMap<number, Wait>): Statement<null> {
  const rows = [...waits].map(([batch, { milliseconds, latecomers }]) => ({
    batch,
    milliseconds,
    held_by:
      latecomers.length > 0 ? latecomers.slice(0, MOST_NAMED).map(({ app, host, pid }) => [app, host, pid]) : null,
  }));
  const ifHeld = (text: string): RawBuilder<unknown> => sql.raw(rows.some((row) => row.held_by) ? text : '');
  return (schema) => sql`
    insert into ${schema}.waits
    select batch, milliseconds ${ifHeld(', held_by, case when held_by is not null then now() end')}
    from json_to_recordset(${JSON.stringify(rows)}) as (batch bigint, milliseconds real, held_by jsonb)
    where set_config('synchronous_commit', 'off', true) = 'off' order by 1
    on conflict (batch) do update set milliseconds = excluded.milliseconds
      ${ifHeld(', held_by = excluded.held_by, held_at = excluded.held_at')}`;
}

export const countToolInvalidation: Statement<null> = (schema) =>
  sql`select ${schema}.count_activity('', '{0,0,0,1}')::text`;

export const pruneHistory: Statement<number> = (schema) =>
  sql`select ${schema}.prune_history(${HISTORY_PRUNE_BATCH})::text`;
