export default /* sql */ `
-- What apps have cached, for keys() and for physical removal. No read depends on it, and it holds no values.
create table entries (
  app text collate "C" not null,
  -- From entry_id: a key's variants are neighbours.
  id uuid not null,
  position bigint not null,
  started_at timestamptz not null,
  created_at timestamptz not null,
  expires_at timestamptz not null,
  -- It was built from other entries.
  derived boolean not null,
  cohort uuid,
  write_id text not null,
  key text not null,
  cache text not null,
  variant text not null,
  trackers text[] not null,
  -- JSON: the keys and trackers that it was built from. Null where there are none, or too many.
  sources text,
  primary key (app, id)
) with (autovacuum_vacuum_scale_factor = 0.05);
create index entries_by_expiry on entries (expires_at);
create index entries_by_prefix on entries (app, (left(key, 64) collate "C"), id);
create index entries_derived on entries (app, id) where derived;
create index entries_by_cohort on entries (app, cohort, id) where cohort is not null;

-- Kept in step with entries.trackers by the triggers below.
create table links (
  tracker uuid not null,
  entry uuid not null,
  app text collate "C" not null,
  primary key (tracker, app, entry)
) with (autovacuum_vacuum_scale_factor = 0.05);

-- The first half of the ids of a key's entries, in hex.
create function key_id(key text) returns text language sql stable as $$
  select encode(substr(sha256(convert_to(key, 'UTF8')), 1, 8), 'hex')
$$;

create function entry_id(key text, cache text, variant text) returns uuid language sql stable as $$
  select encode(substr(sha256(convert_to(key, 'UTF8')), 1, 8) || substr(sha256(convert_to(variant || cache, 'UTF8')), 1, 8), 'hex')::uuid
$$;

create function entry_json(e entries) returns json language sql stable as $$
  select json_build_array(e.id, e.key, e.cache, e.variant, e.write_id, e.position,
    date_part('epoch', e.started_at) * 1000, date_part('epoch', e.created_at) * 1000, e.cohort, e.derived, e.sources)
$$;

-- Plans are kept from a first call on tables that may have been empty, hence the settings. Transition tables have
-- no indexes, so an update compares them through EXCEPT and not through a join.
create function keep_links() returns trigger language plpgsql
set search_path from current set enable_seqscan = off set enable_hashjoin = off set enable_mergejoin = off set jit = off as $$
begin
  if tg_op = 'INSERT' then
    insert into links select subject_id(tracker), id, app from after, unnest(trackers) tracker on conflict do nothing;
  elsif tg_op = 'DELETE' then
    delete from links where ctid = any (array(
      select (select ctid from links where links.tracker = subject_id(name) and links.app = before.app and links.entry = before.id)
      from before, unnest(trackers) name));
  else
    delete from links where ctid = any (array(
      select (select ctid from links where links.tracker = subject_id(name) and links.app = lost.app and links.entry = lost.id)
      from (select app, id, unnest(trackers) as name from before except select app, id, unnest(trackers) from after) lost));
    insert into links select subject_id(name), id, app
    from (select app, id, unnest(trackers) as name from after except select app, id, unnest(trackers) from before) gained
    on conflict do nothing;
  end if;
  return null;
end $$;

create trigger link after insert on entries referencing new table as after
for each statement execute function keep_links();
create trigger relink after update on entries referencing old table as before new table as after
for each statement execute function keep_links();
create trigger unlink after delete on entries referencing old table as before
for each statement execute function keep_links();

-- Rows are locked in the order of their ids, here and in forget_entries, so that two batches cannot deadlock.
create function record_entries(writer text, batch json) returns void language plpgsql
set search_path from current set lock_timeout = '10s' as $$
begin
  perform set_config('synchronous_commit', 'off', true);
  insert into entries
  select writer, entry_id(key, cache, variant) as id, position, to_timestamp(started / 1000), to_timestamp(created / 1000),
    to_timestamp(expires / 1000), derived, cohort, write, key, cache, variant, trackers, sources
  from json_to_recordset(batch) as given (key text, cache text, variant text, write text, position bigint,
    started double precision, created double precision, expires double precision, derived boolean, cohort uuid, trackers text[], sources text)
  order by id
  on conflict (app, id) do update
  set position = excluded.position, started_at = excluded.started_at, created_at = excluded.created_at,
    expires_at = excluded.expires_at, derived = excluded.derived, cohort = excluded.cohort, write_id = excluded.write_id,
    trackers = excluded.trackers, sources = excluded.sources
  where entries.position < excluded.position or entries.created_at <= excluded.created_at;
end $$;

create function forget_entries(writer text, batch json) returns void language plpgsql
set search_path from current set lock_timeout = '10s' set enable_seqscan = off set jit = off as $$
declare
  doomed uuid[];
begin
  perform set_config('synchronous_commit', 'off', true);
  select array_agg(locked.id) into doomed
  from (
    select entry_id(key, cache, variant) as id, write
    from json_to_recordset(batch) as given (key text, cache text, variant text, write text) order by 1
  ) wanted,
  lateral (select id from entries where app = writer and id = wanted.id and write_id = wanted.write for update) locked;
  delete from entries where app = writer and id = any (doomed);
end $$;
`;
