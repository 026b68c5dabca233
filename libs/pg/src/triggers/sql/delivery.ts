/** With more statements waiting, everything is invalidated. */
const MOST_CHANGES = 100_000;
/** With more keys of one table waiting, that table is. */
const MOST_KEYS = 20_000;
const MOST_REMOVED = 20_000;
const LARGE_BACKLOG_BYTES = 32 * 1024 * 1024;

/** Committed since a snapshot, in a form that the index serves however old the oldest open transaction is. */
const since = (snapshot: string): string =>
  `(xid >= pg_snapshot_xmax(${snapshot}) or xid = any (array(select pg_snapshot_xip(${snapshot}))))`;

/** What tracked processes call. The right to use the schema is all that their role needs. */
export default /* sql */ String.raw`
-- Notes that a process watches for so many milliseconds more. Any change of the state invalidates everything.
create or replace function keytracker_sql.watch(registry_epoch text, known_names text[], bound float8) returns json
language plpgsql security definer set search_path = pg_catalog, pg_temp set lock_timeout = '1s' as $fn$
declare
  stored keytracker_sql.state;
  schema_now text;
  triggers_now text;
begin
  if pg_relation_size('keytracker_sql.changes') > ${LARGE_BACKLOG_BYTES}
    and not exists (select from keytracker_sql.state where watched_until > now()) then
    begin
      -- Nothing is cached that these rows could invalidate, and deleting them would take long.
      set local lock_timeout = '50ms';
      truncate keytracker_sql.changes;
    exception when lock_not_available then null;
    end;
  end if;

  select keytracker_sql.schema_print(), keytracker_sql.trigger_print() into schema_now, triggers_now;
  insert into keytracker_sql.state as s
  values (true, gen_random_uuid(), '', '', '', '{}', clock_timestamp() + bound * interval '1 ms')
  on conflict (singleton) do update set watched_until = greatest(s.watched_until, excluded.watched_until)
  returning * into stored;
  if (stored.schema_print, stored.trigger_print) <> (schema_now, triggers_now) then
    -- Again under the lock, or an older print could replace a newer one.
    select keytracker_sql.schema_print(), keytracker_sql.trigger_print() into schema_now, triggers_now;
  end if;
  if (stored.schema_print, stored.trigger_print, stored.epoch) <> (schema_now, triggers_now, registry_epoch)
    or not stored.names @> known_names then
    update keytracker_sql.state
    set generation = gen_random_uuid(), schema_print = schema_now, trigger_print = triggers_now, epoch = registry_epoch,
      names = array(select distinct unnest(stored.names || known_names));
    insert into keytracker_sql.changes default values;
  end if;
  return json_build_object('fingerprint', schema_now || ' ' || triggers_now,
    'instance', concat_ws(' ', date_part('epoch', pg_postmaster_start_time())::numeric, current_database()),
    'tookOver', stored.epoch not in ('', registry_epoch));
end $fn$;

-- Removes what was committed between the first two snapshots, and gives what was committed since the third.
-- The snapshots count only within their generation: a server that was restored gives out the same ids again.
create or replace function keytracker_sql.take(registry_epoch text, known_generation uuid,
  removed pg_snapshot, confirmed pg_snapshot, taken pg_snapshot) returns json
language plpgsql security definer set search_path = pg_catalog, pg_temp
set enable_seqscan = off set jit = off set plan_cache_mode = force_generic_plan as $fn$
declare
  stored keytracker_sql.state;
  gone integer := 0;
begin
  select * into stored from keytracker_sql.state;
  if stored.generation is distinct from known_generation then
    taken := '1:1:';
  elsif confirmed is not null and stored.epoch = registry_epoch then
    delete from keytracker_sql.changes where ctid = any (array(
      select ctid from keytracker_sql.changes where ${since('removed')} and pg_visible_in_snapshot(xid, confirmed)
      limit ${MOST_REMOVED} for update skip locked));
    get diagnostics gone = row_count;
  end if;
  return (
    with fresh as materialized (
      -- Rows from a dump can have ids that are yet to come.
      select source, keys from keytracker_sql.changes
      where ${since('taken')} and xid < pg_snapshot_xmax(pg_current_snapshot()) limit ${MOST_CHANGES}
    ), sources as (
      select source, count(*) as size, count(keys) = count(*) and sum(cardinality(keys)) <= ${MOST_KEYS} as by_key
      from fresh group by source
    )
    select json_build_object('snapshot', pg_current_snapshot()::text, 'generation', stored.generation, 'names', s.names,
      'watchedFor', date_part('epoch', s.watched_until - clock_timestamp()) * 1000, 'removedAll', gone < ${MOST_REMOVED},
      'complete', coalesce(s.generation = stored.generation and s.epoch = registry_epoch
        and s.trigger_print = keytracker_sql.trigger_print() and coalesce(found.size, 0) < ${MOST_CHANGES}, false),
      'changes', coalesce(found.changes, '[]'))
    from (
      select sum(size) as size, json_agg(json_build_array(source,
        case when by_key then (select json_agg(keys) from fresh where fresh.source = sources.source) end)) as changes
      from sources
    ) found left join keytracker_sql.state s on true);
end $fn$;

-- For a process without a registry: whether others have delivered all that was committed by a snapshot, or by now.
create or replace function keytracker_sql.progress(snapshot pg_snapshot) returns json
language sql stable security definer set search_path = pg_catalog, pg_temp as $fn$
  select json_build_object('snapshot', asked::text,
    'watchedFor', date_part('epoch', watched_until - clock_timestamp()) * 1000,
    'reported', coalesce(trigger_print = keytracker_sql.trigger_print(), false),
    'delivered', not exists (
      select from keytracker_sql.changes where xid < pg_snapshot_xmax(asked) and pg_visible_in_snapshot(xid, asked)))
  from coalesce(snapshot, pg_current_snapshot()) asked left join keytracker_sql.state on true
$fn$;

create or replace function keytracker_sql.backlog() returns json
language sql stable security definer set search_path = pg_catalog, pg_temp as $fn$
  select json_build_object('watched', exists (select from keytracker_sql.state where watched_until > now()),
    'waiting', (select count(*) from keytracker_sql.changes))
$fn$;
`;
