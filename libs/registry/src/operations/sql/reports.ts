import { sql } from 'kysely';
import type { Statement } from '../../connection/database.js';
import type { Member } from '../../member.js';

export const HISTORY_PRUNE_BATCH = 5000;

export type Totals = readonly [hits: number, misses: number, writes: number, invalidations: number];

export function report({ id, app }: Member, release: string, totals: Totals, acknowledged: Totals): Statement<boolean> {
  return (schema) => sql`select ${schema}.report(${id}, ${app}, ${release}, ${totals}, ${acknowledged})::text`;
}

export function publishRelease(app: string, id: string, trackers: string): Statement<null> {
  return (schema) =>
    sql`insert into ${schema}.releases (app, id, trackers) values (${app}, ${id}, ${trackers}) on conflict do nothing`;
}

/** Each batch comes once, and in order, so that two processes cannot deadlock. */
export function recordWaits(waits: ReadonlyMap<number, number>): Statement<null> {
  return (schema) => sql`
    insert into ${schema}.waits
    select * from unnest(${[...waits.keys()]}::bigint[], ${[...waits.values()]}::real[])
    where set_config('synchronous_commit', 'off', true) = 'off' order by 1
    on conflict (batch) do update set milliseconds = excluded.milliseconds`;
}

export const countToolInvalidation: Statement<null> = (schema) =>
  sql`select ${schema}.count_activity('', '{0,0,0,1}')::text`;

export const pruneHistory: Statement<number> = (schema) =>
  sql`select ${schema}.prune_history(${HISTORY_PRUNE_BATCH})::text`;
