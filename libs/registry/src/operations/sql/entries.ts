import { escapeText } from '@keytracker/core';
import { type RawBuilder, sql } from 'kysely';
import type { Schema, Statement } from '../../connection/statement.js';
import type { WireEntry } from '../../links/wire.js';
import type { WireRow } from '../../log/wire.js';

const FIRST_ID = '00000000-0000-0000-0000-000000000000';
const LAST_CHARACTER = '\u{10FFFF}';
const MOST_ROWS = 50_000;

/** A row's place in the index of prefixes. The key is as stored, and only its start counts. */
export type KeyPlace = readonly [id: string, key: string];

export interface KeyScan {
  readonly app: string;
  readonly prefix: string;
  /** Keys that lack one of these are read, but not returned. */
  readonly texts: readonly string[];
  readonly after: KeyPlace | undefined;
  readonly limit: number;
}

export function scanKeys(scan: KeyScan): Statement<{ found: KeyPlace[]; read: number; last: KeyPlace | null }> {
  const prefix = escapeText(scan.prefix);
  const [afterId, afterKey] = scan.after ?? [FIRST_ID, prefix];
  return (schema) => sql`
    with scanned as materialized (
      select * from ${schema}.next_keys(${scan.app}, left(${afterKey}, 64), ${afterId},
        left(${prefix}, 64) || ${LAST_CHARACTER}, ${scan.limit}) with ordinality
    )
    select json_build_object('read', (select count(*) from scanned),
      'last', (select json_build_array(id, left(key, 64)) from scanned order by ordinality desc limit 1),
      'found', array(
        select json_build_array(id, key) from scanned
        where expires_at > now() and not exists (
          select from unnest(${scan.texts.map(escapeText)}::text[]) text where strpos(key, text) = 0)
        order by ordinality)
    )::text`;
}

/** The app's first entries in the order of their ids. */
export function sampleKeys(app: string, size: number): Statement<KeyPlace[]> {
  const query = (schema: Schema): RawBuilder<KeyPlace[]> => sql`
    select to_json(array(
      select json_build_array(id, key) from ${schema}.entries where app = ${app} order by id limit ${size}))::text`;
  return { without: ['sort'], query };
}

export interface WireHeldEntry {
  app: string;
  entry: WireEntry;
  trackers: string[];
  expiresAt: number;
  derived: boolean;
}

export interface WireHeldEntries {
  now: number;
  epoch: string | null;
  entries: WireHeldEntry[];
  /** The rows that may cover some of them, oldest first. One may come twice. */
  rows: WireRow[] | null;
}

/** An entry can have thousands of trackers, so these come with only those that were invalidated since. */
export function readEntries(app: string, ids: readonly string[]): Statement<WireHeldEntries> {
  return (schema) =>
    heldEntries(
      schema,
      sql`select found.* from unnest(${ids}::uuid[]) wanted, lateral (
        select entries as entry, app, id, position, key, expires_at, derived, array(
          select name from unnest(trackers) name where (
            select true from ${schema}.log where subject_id = ${schema}.subject_id(name) and log.position > entries.position limit 1)
        ) as trackers
        from ${schema}.entries where app = ${app} and id = wanted offset 0) found`,
    );
}

export function readEntriesOfKey(key: string, limit: number): Statement<WireHeldEntries> {
  return (schema) => {
    const id = sql`${schema}.key_id(${escapeText(key)})`;
    return heldEntries(
      schema,
      sql`select found.* from ${schema}.apps, lateral (
        select entries as entry, app, id, position, key, expires_at, derived, trackers from ${schema}.entries
        where app = apps.name collate "C" and id between (${id} || '0000000000000000')::uuid and (${id} || 'ffffffffffffffff')::uuid
        order by id limit ${limit}) found`,
    );
  };
}

function heldEntries(schema: Schema, selection: RawBuilder<unknown>): RawBuilder<WireHeldEntries> {
  const latest = (condition: RawBuilder<unknown>): RawBuilder<unknown> => sql`(
    select position, ${schema}.log_json(log) from ${schema}.log where ${condition} order by position desc limit ${MOST_ROWS})`;
  return sql`
    with held as materialized (${selection})
    select json_build_object('now', ${schema}.epoch_ms(now()), 'epoch', ${schema}.current_epoch(),
      'entries', array(select json_build_object('app', app, 'entry', ${schema}.entry_json(entry), 'trackers', trackers,
        'expiresAt', ${schema}.epoch_ms(expires_at), 'derived', derived) from held order by app, id),
      'rows', (select json_agg(item order by position) from (
        select position, ${schema}.log_json(log) as item from ${schema}.log
        where kind <> 'pattern' and subject_id = any (array(
          select ${schema}.subject_id(name) from held, unnest(trackers || key) name))
        union all ${latest(sql`kind = 'pattern' and position > (select min(position) from held)`)}
        union all ${latest(sql`qualifiers like '{"reference":true%' and position > (select min(position) from held where derived)`)}
      ) covering)
    )::text`;
}

export function readFormerEntries(key: string): Statement<{ app: string; trackers: string[]; removedAt: number }[]> {
  const stored = escapeText(key);
  return (schema) => sql`
    select coalesce(json_agg(json_build_object('app', app, 'trackers', trackers, 'removedAt', ${schema}.epoch_ms(removed_at))
      order by app), '[]')::text
    from ${schema}.former_entries
    where slot = any (array(select ${schema}.former_slot(name, ${stored}) from ${schema}.apps)) and key = ${stored}`;
}

/** Up to `most` entries that were built from others. */
export function readDerived(apps: readonly string[], most: number): Statement<[app: string, entry: WireEntry][]> {
  const query = (schema: Schema): RawBuilder<[app: string, entry: WireEntry][]> => sql`
    select to_json(array(
      select json_build_array(name, entry) from json_array_elements_text(${JSON.stringify(apps)}) name, lateral (
        select ${schema}.entry_json(entries) as entry from ${schema}.entries
        where app = name collate "C" and derived and expires_at > now() order by id limit ${most}
      ) found limit ${most}))::text`;
  return { without: ['sort'], query };
}
