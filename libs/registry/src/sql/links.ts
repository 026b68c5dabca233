import { escapeText, type LinkedEntry, type LinkedKey } from '@keytracker/core';
import { type RawBuilder, sql } from 'kysely';
import type { Schema, Statement } from '../connection/statement.js';
import { parseCursor, type WireEntry } from '../links/wire.js';
import type { WireRow } from '../log/wire.js';

const MOST_PATTERN_ROWS = 50_000;

interface WireLinkedPage {
  entries: [app: string, invalidated: boolean, entry: WireEntry][] | null;
  rows: WireRow[] | null;
}

export function linkedEntries(
  trackerId: string,
  limit: number,
  after: LinkedKey | LinkedEntry | undefined,
): Statement<WireLinkedPage> {
  const query = (schema: Schema): RawBuilder<WireLinkedPage> => {
    const lastId =
      after === undefined || 'cursor' in after
        ? sql`${after && parseCursor(after.cursor).rowId}::uuid`
        : sql`(${schema}.key_id(${escapeText(after.key)}) || 'ffffffffffffffff')::uuid`;
    return sql`
      with page as materialized (
        select found.* from ${schema}.links, lateral (
          select entries as entry, app, id, position, key, trackers from ${schema}.entries
          where entries.app = links.app and entries.id = links.entry and expires_at > now() offset 0
        ) found
        where tracker = ${schema}.subject_id(${escapeText(trackerId)})
          ${after === undefined ? sql`` : sql`and (links.app, links.entry) > (${escapeText(after.app)}, ${lastId})`}
        order by links.app, links.entry limit ${limit}
      )
      select json_build_object(
        'entries', (select json_agg(json_build_array(app, exists (
          select from ${schema}.log
          where subject_id = any (array(select ${schema}.subject_id(name) from unnest(page.trackers) name))
            and kind = 'tracker' and not soft and log.position > page.position
            and (log.app is null or log.app = page.app collate "default")
        ), ${schema}.entry_json(entry)) order by app, id) from page),
        'rows', (select json_agg(item order by position) from (
          select position, ${schema}.log_json(log) as item from ${schema}.log
          where kind = 'key' and subject_id = any (array(select ${schema}.subject_id(key) from page))
          union all
          (select position, ${schema}.log_json(log) from ${schema}.log
          where kind = 'pattern' and position > (select min(position) from page)
          order by position desc limit ${MOST_PATTERN_ROWS})
        ) covering)
      )::text`;
  };
  // Or each page might read all of the tracker's links.
  return { without: ['seqscan', 'bitmapscan'], query };
}
