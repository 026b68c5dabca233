export default /* sql */ `
-- What operators read. No entry's validity depends on any of it.

-- Every write to the log. No index is unique, so an insert never waits for another transaction's rows.
create table history (
  position bigint not null,
  -- The last position of its commit, which is what the caller waited for.
  batch bigint not null,
  kind text not null,
  subject text not null,
  subject_id uuid not null,
  app text,
  qualifiers text not null,
  reason text,
  actor text,
  at timestamptz not null
) with (vacuum_truncate = off, autovacuum_vacuum_scale_factor = 0.05);
create index history_by_position on history (position);
create index history_patterns on history (position) where kind = 'pattern';
create index history_by_subject on history (subject_id, position);

-- Finds what may have reached an entry through its sources.
create index log_references on log (position) where qualifiers like '{"reference":true%';

create table waits (
  batch bigint primary key,
  milliseconds real not null
) with (autovacuum_vacuum_scale_factor = 0.05);

create function keep_history() returns trigger language plpgsql set search_path from current as $$
begin
  if not exists (select from written) then
    return null;
  end if;
  begin
    lock table history in row exclusive mode nowait;
  exception when lock_not_available then
    -- Somebody is rebuilding the table. A gap in it is better than an invalidation that waits.
    return null;
  end;
  insert into history
  select position, (select position from head), kind, subject, subject_id, app, qualifiers, reason, actor, at from written;
  return null;
end $$;

create trigger remember_new after insert on log referencing new table as written
for each statement execute function keep_history();
create trigger remember_moved after update on log referencing new table as written
for each statement execute function keep_history();

-- The trackers that swept entries had, so that a key can still be traced to what removed it. A later one takes the slot.
create unlogged table former_entries (
  slot integer primary key,
  app text not null,
  key text not null,
  trackers text[] not null,
  removed_at timestamptz not null
) with (fillfactor = 70);

create function former_slot(app text, key text) returns integer language sql stable as $$
  select ('x' || left(encode(sha256(convert_to(app || ' ' || key, 'UTF8')), 'hex'), 4))::bit(16)::integer
$$;

create function keep_former_entries() returns trigger language plpgsql set search_path from current as $$
begin
  insert into former_entries
  select distinct on (1) former_slot(app, key), app, key, trackers[1:100], now() from removed where expires_at > now() order by 1
  on conflict (slot) do update
  set app = excluded.app, key = excluded.key, trackers = excluded.trackers, removed_at = excluded.removed_at;
  return null;
end $$;

create trigger remember after delete on entries referencing old table as removed
for each statement execute function keep_former_entries();

-- An app's next keys in the order of entries_by_prefix. Without fresh statistics, the planner would sort them all.
create function next_keys(owner text, after_start text, after_id uuid, last_start text, most integer)
returns table (id uuid, key text, expires_at timestamptz) language sql stable
set search_path from current set enable_sort = off set jit = off as $$
  select id, key, expires_at from entries
  where app = owner and (left(key, 64) collate "C", id) > (after_start, after_id) and left(key, 64) collate "C" <= last_start
  order by left(key, 64) collate "C", id limit most
$$;

-- One set of tracker definitions that an app has run.
create table releases (
  app text not null,
  id uuid not null,
  -- JSON: [{ name, params, keys, parents }]
  trackers text not null,
  seen_at timestamptz not null default now(),
  primary key (app, id)
) with (fillfactor = 50);

-- Each process's last report. Apart from members, whose rows nothing but a renewal may lock.
create table reports (
  member uuid primary key,
  app text not null,
  release uuid not null,
  -- Hits, misses, writes and invalidations since it started.
  totals bigint[] not null,
  at timestamptz not null
) with (autovacuum_vacuum_scale_factor = 0.05);
create index reports_by_time on reports (at);

-- The same counts twice: by ten seconds for three hours, and by ten minutes for a week. The tools count as app ''.
create table activity (
  seconds integer not null,
  at timestamptz not null,
  app text not null,
  hits bigint not null,
  misses bigint not null,
  writes bigint not null,
  invalidations bigint not null,
  primary key (seconds, at, app)
) with (fillfactor = 70);

create function count_activity(counted_app text, counts bigint[]) returns void
language plpgsql set search_path from current set lock_timeout = '2s' as $$
begin
  perform set_config('synchronous_commit', 'off', true);
  insert into activity
  select width, date_bin(width * interval '1 s', now(), 'epoch'), counted_app, counts[1], counts[2], counts[3], counts[4]
  from unnest(array[10, 600]) width where 0 < any (counts)
  on conflict (seconds, at, app) do update
  set hits = activity.hits + excluded.hits, misses = activity.misses + excluded.misses,
    writes = activity.writes + excluded.writes, invalidations = activity.invalidations + excluded.invalidations;
end $$;

-- Takes totals, so that a report which arrives twice counts once. Whether the release is known.
create function report(reporter uuid, reporter_app text, running uuid, counts bigint[], acknowledged bigint[])
returns boolean language plpgsql set search_path from current set lock_timeout = '2s' as $$
declare
  before bigint[];
begin
  insert into reports values (reporter, reporter_app, running, acknowledged, now())
  on conflict (member) do update set at = now() returning totals into before;
  counts := array(select greatest(total, counted) from unnest(counts, before) as pair (total, counted));
  update reports set totals = counts where member = reporter;
  perform count_activity(reporter_app, array(select total - counted from unnest(counts, before) as pair (total, counted)));
  update releases set seen_at = now() where app = reporter_app and id = running;
  return found;
end $$;

-- Keeps the last 100,000 positions, for 30 days. Gives the number of invalidations that it removed. It waits for no row.
-- Every process calls it, so a scan of reports would grow with the square of their number.
create function prune_history(most integer) returns integer language plpgsql
set search_path from current set lock_timeout = '2s' set enable_seqscan = off set jit = off as $$
declare
  through bigint;
  pruned integer;
begin
  perform set_config('synchronous_commit', 'off', true);
  through := (select position - 100000 from head);
  if (select at from history order by position limit 1) < now() - interval '30 days' then
    select greatest(through, max(position)) into through
    from (select position, at from history order by position limit most) oldest where at < now() - interval '30 days';
  end if;
  delete from history where ctid = any (array(
    select ctid from history where position <= through order by position limit most for update skip locked));
  get diagnostics pruned = row_count;
  delete from waits where ctid = any (array(
    select ctid from waits where batch <= through order by batch limit most for update skip locked));
  delete from activity where ctid = any (array(
    select ctid from activity
    where (seconds = 10 and at < now() - interval '3 hours') or (seconds = 600 and at < now() - interval '169 hours')
    limit most for update skip locked));
  delete from reports where ctid = any (array(
    select ctid from reports where at < now() - interval '1 hour' limit most for update skip locked));
  delete from releases where ctid = any (array(
    select ctid from releases where seen_at < now() - interval '30 days' limit most for update skip locked));
  return pruned;
end $$;
`;
