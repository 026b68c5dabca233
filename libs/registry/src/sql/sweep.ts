import type { SweepTurn } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../connection/database.js';
import type { WireRow } from '../log/wire.js';
import type { Member } from '../member.js';

const PRUNE_BATCH = 1000;
/** For each turn of the sweeper. With one, tables would grow without end wherever the sweeper falls behind. */
export const PRUNE_BATCHES = 20;

export function claimSweep(
  { app, id, maxTtl }: Member,
  limit: number,
): Statement<{ epoch: string; rows: WireRow[] | null; through: number } | null> {
  return (schema) => sql`select ${schema}.claim_sweep(${app}, ${id}, ${maxTtl}, ${limit})::text`;
}

/** Keeps the app's other processes from sweeping for `seconds`. With `swept`, moves the app's cursor too. */
export function holdSweep({ app, id }: Member, seconds: number, swept?: SweepTurn): Statement<null> {
  return (schema) => sql`
    update ${schema}.apps set sweeper_until = now() + make_interval(secs => ${seconds}),
      swept_through = greatest(swept_through, case when ${schema}.current_epoch() = ${swept?.epoch} then ${swept?.through}::bigint end)
    where name = ${app} and sweeper = ${id} and set_config('synchronous_commit', 'off', true) = 'off'`;
}

/** Separate statements, so that the lock which invalidations need is not held while entries are deleted. */
export const PRUNE_STEPS: readonly Statement<boolean | null>[] = [
  (schema) => sql`select ${schema}.prune_entries(${PRUNE_BATCH})::text`,
  (schema) => sql`select ${schema}.prune_log(${PRUNE_BATCH})::text`,
  (schema) => sql`select ${schema}.prune_members()::text`,
];
