import { escapeText, type Param } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../../connection/statement.js';

export interface WireOverview {
  now: number;
  settling: boolean;
  apps: { name: string; lastSeenAt: number | null; hits: number; misses: number; unswept: number }[];
  schedules: number;
  outbox: number;
  estimates: { entries: number; links: number };
}

/** Counts stop at `most`. */
export function readOverview(most: number): Statement<WireOverview> {
  return (schema) => sql`
    select json_build_object('now', ${schema}.epoch_ms(now()), 'settling', coalesce(${schema}.is_settling(), false),
      'apps', (
        select coalesce(json_agg(json_build_object('name', name, 'hits', coalesce(hits, 0), 'misses', coalesce(misses, 0),
          'lastSeenAt', ${schema}.epoch_ms(greatest(max_ttl_seen_at, (select max(seen_at) from ${schema}.releases where app = name))),
          'unswept', (select count(*) from (
            select from ${schema}.log where position > swept_through and (app is null or app = name)
            order by position limit ${most}) waiting)
        ) order by name), '[]')
        from ${schema}.apps left join (
          select app as name, sum(hits) as hits, sum(misses) as misses from ${schema}.activity
          where seconds = 10 and at > now() - interval '5 minutes' group by app
        ) lately using (name)),
      'schedules', (select count(*) from ${schema}.schedules),
      'outbox', (select count(*) from (select from ${schema}.outbox limit ${most}) waiting),
      'estimates', (
        select json_object_agg(relname, greatest(reltuples::bigint, pg_stat_get_live_tuples(oid)))
        from pg_catalog.pg_class where relname in ('entries', 'links')
          and relnamespace = (select relnamespace from pg_catalog.pg_class where oid = head.tableoid))
    )::text from ${schema}.head`;
}

export const readAppNames: Statement<string[]> = (schema) =>
  sql`select to_json(array(select name from ${schema}.apps order by name))::text`;

/** `seconds` is the width of the stored buckets, and `step` a multiple of it. */
export function readActivity(
  app: string | undefined,
  { seconds, step, points }: { seconds: number; step: number; points: number },
): Statement<[at: number, hits: number, misses: number, writes: number, invalidations: number][]> {
  const width = sql`make_interval(secs => ${step})`;
  return (schema) => sql`
    select json_agg(json_build_array(${schema}.epoch_ms(start), hits, misses, writes, invalidations) order by start)::text
    from (
      select date_bin(${width}, now(), 'epoch') - ago * ${width} as start from generate_series(0, ${points - 1}) ago
    ) steps, lateral (
      select coalesce(sum(hits), 0) as hits, coalesce(sum(misses), 0) as misses, coalesce(sum(writes), 0) as writes,
        coalesce(sum(invalidations), 0) as invalidations
      from ${schema}.activity
      where seconds = ${seconds} and at >= start and at < start + ${width} and app = coalesce(${app}, app)
    ) counted`;
}

export interface WireDrift {
  app: string;
  key: string;
  trackers: string[];
  times: number;
  firstAt: number;
  lastAt: number;
}

export function readDrift({ app, key }: { app?: string; key?: string }, limit: number): Statement<WireDrift[]> {
  return (schema) => sql`
    select coalesce(json_agg(json_build_object('app', app, 'key', key, 'trackers', trackers, 'times', times,
      'firstAt', ${schema}.epoch_ms(first_at), 'lastAt', ${schema}.epoch_ms(last_at)) order by last_at desc), '[]')::text
    from (
      select * from ${schema}.drift
      where app = coalesce(${app}, app) ${key === undefined ? sql`` : sql`and key = ${escapeText(key)}`}
      order by last_at desc limit ${limit}
    ) latest`;
}

/** Every definition that an app has ever published, newest first. */
export const readCatalog: Statement<{ name: string; app: string; params: Param[]; keys: string[] | null }[]> = (
  schema,
) => sql`
  select coalesce(json_agg(json_build_object('name', name, 'app', app, 'params', params, 'keys', keys)
    order by name, published_at desc), '[]')::text from ${schema}.catalog`;

export interface WireRelease {
  app: string;
  running: boolean;
  ageMs: number;
  /** `ReleasedTracker[]` as JSON. */
  trackers: string;
}

/** For each app, the releases of the processes that hold a lease; where there are none, the last one seen. */
export const readCurrentReleases: Statement<WireRelease[]> = (schema) => sql`
  with listed as (
    select *, (app, id) in (
      select reports.app, release from ${schema}.reports join ${schema}.members on members.id = member where expires_at > now()
    ) as running from ${schema}.releases
  )
  select coalesce(json_agg(json_build_object('app', app, 'running', running, 'trackers', trackers,
    'ageMs', ${schema}.epoch_ms(now()) - ${schema}.epoch_ms(seen_at)) order by app, seen_at desc), '[]')::text
  from (select *, row_number() over (partition by app order by running desc, seen_at desc) as place from listed) ranked
  where running or place = 1`;
