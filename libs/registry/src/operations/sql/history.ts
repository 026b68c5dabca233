import { escapeText, type Named } from '@keytracker/core';
import { type RawBuilder, sql } from 'kysely';
import type { Schema, Statement } from '../../connection/statement.js';
import type { WireTarget } from '../../log/wire.js';
import { concerns } from './members.js';

export interface WireHistoryEntry extends Pick<WireTarget, 'kind' | 'subject' | 'qualifiers'> {
  position: number;
  app: string | null;
  reason: string | null;
  actor: string | null;
  at: number;
  waitedMs: number | null;
  heldUpBy: [app: string, host: string, pid: number][] | null;
  delivered: boolean;
}

export interface HistorySelection {
  readonly app?: string;
  readonly search?: string;
  readonly sinceMs?: number;
  readonly limit: number;
  /** Older than this position, newest first; or newer than it, oldest first. */
  readonly from: { readonly before: number | undefined } | { readonly after: number };
}

const COLUMNS = sql`kind, subject, app, qualifiers, reason, actor, at`;

/** `rows` has a position, a batch and the columns above. */
function entriesOf(schema: Schema, rows: RawBuilder<unknown>, routed: boolean): RawBuilder<unknown> {
  return sql`(
    select coalesce(json_agg(json_build_object('position', position, 'kind', kind, 'subject', subject, 'app', app,
      'qualifiers', qualifiers, 'reason', reason, 'actor', actor, 'at', ${schema}.epoch_ms(at),
      'waitedMs', milliseconds, 'heldUpBy', ${sql.raw(routed ? 'held_by' : 'null')},
      'delivered', not exists (select from ${schema}.members
        where members.position < listed.position and expires_at > now() and ${concerns(schema, 'listed', routed)})
    ) order by position desc), '[]') from (${rows}) listed left join ${schema}.waits using (batch))`;
}

/** The entries come newest first. */
export function readHistory(
  { app, search, sinceMs, limit, from }: HistorySelection,
  routed: boolean,
): Statement<{ position: number; oldest: number | null; entries: WireHistoryEntry[] }> {
  const conditions = [
    'after' in from ? sql`position > ${from.after}` : sql`position < ${from.before ?? Number.MAX_SAFE_INTEGER}`,
  ];
  if (app !== undefined) conditions.push(sql`(app is null or app = ${app})`);
  if (sinceMs !== undefined) conditions.push(sql`now() - at < make_interval(secs => ${sinceMs / 1000})`);
  if (search !== undefined) {
    conditions.push(sql`strpos(lower(concat_ws(' ', subject, reason, actor)), lower(${escapeText(search)})) > 0`);
  }
  return (schema) => {
    const rows = sql`select position, batch, ${COLUMNS} from ${schema}.history where ${sql.join(conditions, sql` and `)}
      order by position ${'after' in from ? sql`asc` : sql`desc`} limit ${limit}`;
    return sql`select json_build_object('position', position, 'oldest', (select min(position) from ${schema}.history),
      'entries', ${entriesOf(schema, rows, routed)})::text from ${schema}.head`;
  };
}

/** The log adds each target's last invalidation where the history has let it go. `apps` is null for all of them. */
export function readHistoryOf(
  subjects: readonly Named[],
  apps: readonly string[] | null,
  limit: number,
  routed: boolean,
): Statement<WireHistoryEntry[]> {
  const given = JSON.stringify(subjects.map(({ kind, subject }) => ({ sort: kind, name: escapeText(subject) })));
  return (schema) => {
    const named = sql`subject_id = ${schema}.subject_id(name) and kind = sort
      and (app is null or ${apps}::text[] is null or app = any (${apps}::text[]))`;
    const rows = sql`
      select distinct on (position) found.* from json_to_recordset(${given}) as given (sort text, name text), lateral (
        (select position, batch, ${COLUMNS} from ${schema}.history where ${named} order by position desc limit ${limit})
        union all
        select position, null, ${COLUMNS} from ${schema}.log where ${named}
      ) found order by position desc, batch limit ${limit}`;
    return sql`select ${entriesOf(schema, rows, routed)}::text`;
  };
}

/** The distinct subjects of the latest `limit` invalidations by pattern, still escaped. */
export function readRecentPatterns(limit: number): Statement<{ subjects: string[]; complete: boolean }> {
  return (schema) => sql`
    with remembered as (select subject from ${schema}.history where kind = 'pattern' order by position desc limit ${limit}),
      logged as (select subject from ${schema}.log where kind = 'pattern' order by position desc limit ${limit})
    select json_build_object('subjects', array(table remembered union table logged),
      'complete', (select count(*) from logged) < ${limit})::text`;
}

export interface WireSchedule {
  id: string;
  at: number;
  createdAt: number;
  actor: string | null;
  targets: WireTarget[];
  size: number;
  due: boolean;
}

export function readSchedules(limit: number, targets: number): Statement<WireSchedule[]> {
  return (schema) => sql`
    select coalesce(json_agg(json_build_object('id', id, 'at', ${schema}.epoch_ms(due_at),
      'createdAt', ${schema}.epoch_ms(created_at), 'actor', actor, 'due', due_at <= now(),
      'targets', array(select json_array_elements(targets) limit ${targets}), 'size', json_array_length(targets)
    ) order by due_at, created_at), '[]')::text
    from (select * from ${schema}.schedules order by due_at limit ${limit}) soonest`;
}
