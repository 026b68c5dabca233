import { sql } from 'kysely';
import type { Statement } from '../../connection/statement.js';

const BATCH = 1000;

/** Deletes one batch as the apps' sweepers do, and counts it: the function itself only says whether more is left. */
export function pruneCounting(table: 'entries' | 'log'): Statement<{ more: boolean; pruned: number }> {
  return (schema) => {
    // Postgres counts each transaction's deletions, and may not yet have cleared those of the session's last one.
    const deleted = sql`pg_stat_get_xact_tuples_deleted(pg_typeof(null::${schema}.${sql.id(table)})::text::regclass)`;
    return sql`
      with before as materialized (select ${deleted} as count),
        work as materialized (select count, ${schema}.${sql.id(`prune_${table}`)}(${BATCH}) as more from before)
      select json_build_object('more', more, 'pruned', ${deleted} - count)::text from work`;
  };
}

export const pruneMembers: Statement<null> = (schema) => sql`select ${schema}.prune_members()::text`;
