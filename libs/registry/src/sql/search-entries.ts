import { escapeText, type Search } from '@keytracker/core';
import { type RawBuilder, sql } from 'kysely';
import type { Schema, Statement } from '../connection/statement.js';
import { parseCursor, type WireEntry } from '../links/wire.js';

const FIRST_ID = '00000000-0000-0000-0000-000000000000';
const LAST_CHARACTER = '\u{10FFFF}';

/** For each search in turn, its next entries in the order of one index. The searches are all of one kind. */
export function searchEntries(app: string, searches: readonly Search[], limit: number): Statement<WireEntry[][]> {
  const given = searches.map(({ subject, after }) => {
    const { rowId, key } = after === undefined ? { rowId: FIRST_ID, key: escapeText(subject) } : parseCursor(after);
    return { subject: escapeText(subject), after_id: rowId, after_key: key };
  });
  const query = (schema: Schema): RawBuilder<WireEntry[][]> => sql`
    select to_json(array(
      select array_to_json(array(${select(schema, searches[0]!.by, app)} limit ${limit}))
      from rows from (
        json_to_recordset(${JSON.stringify(given)}) as (subject text, after_id uuid, after_key text)
      ) with ordinality as search
      order by ordinality
    ))::text`;
  // Or each page might sort all of the app's entries.
  return { without: ['sort'], query };
}

function select(schema: Schema, by: Search['by'], app: string): RawBuilder<unknown> {
  const ofApp = sql`select ${schema}.entry_json(entries) as item from ${schema}.entries
    where entries.app = ${app}`;
  const byId = sql`and id > search.after_id order by id`;
  const start = sql`(left(key, 64) collate "C")`;
  switch (by) {
    case 'tracker':
      return sql`select item from ${schema}.links, lateral (${ofApp} and id = links.entry offset 0) found
        where tracker = ${schema}.subject_id(search.subject) and links.app = ${app} and links.entry > search.after_id
        order by links.entry`;
    case 'key':
      return sql`${ofApp} and id between (${schema}.key_id(search.subject) || '0000000000000000')::uuid
        and (${schema}.key_id(search.subject) || 'ffffffffffffffff')::uuid ${byId}`;
    case 'prefix':
      return sql`${ofApp} and (${start}, id) > (left(search.after_key, 64), search.after_id)
        and ${start} <= left(search.subject, 64) || ${LAST_CHARACTER} order by ${start}, id`;
    case 'cohort':
      return sql`${ofApp} and cohort = search.subject::uuid ${byId}`;
    case 'derived':
      return sql`${ofApp} and derived ${byId}`;
  }
}
