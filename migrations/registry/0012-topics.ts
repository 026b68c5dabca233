import { LOCK_TABLES } from '../lock-tables.js';

export default /* sql */ `${LOCK_TABLES}
-- A topic is a tracker's name, (app) for one app's keys, or () for everybody. A member with * has them all.
create function topic_of(kind text, subject text, app text) returns text language sql immutable as $$
  select case
    when kind <> 'tracker' then '(' || coalesce(app, '') || ')'
    when length(split_part(subject, '(', 1)) <= 128 then split_part(subject, '(', 1)
    else '()'
  end
$$;

-- Members of the first release name none.
alter table members add column topics text[] not null default '{*}';
create index members_by_topic on members using gin (topics) with (fastupdate = off);

-- Null for patterns, which have their own index, and for rows up to routed_after, which nobody has to rewrite.
alter table log add column topic text collate "C";
create index log_by_topic on log (topic, position) where topic is not null;
alter table head add column routed_after bigint not null default 0;
update head set routed_after = position;

create function topics_of(targets json) returns text[] language sql stable set search_path from current as $$
  select array(
    select distinct topic_of(kind, subject, app) from json_to_recordset(targets) as (kind text, subject text, app text))
$$;

-- Each app has a channel. The first release listens on the schema's.
create function wake(about text[]) returns void language plpgsql
set search_path from current set enable_seqscan = off set jit = off as $$
declare
  latest text := (select position from head);
begin
  perform pg_notify(current_schema(), latest);
  perform pg_notify('keytracker ' || replace(subject_id(current_schema() || ' ' || app)::text, '-', ''), latest)
  from (select distinct app from members where topics && (about || '{*}')) concerned;
end $$;

-- The caller holds the lock on head. Gives the position that each target's row had before.
create or replace function write_log(targets json, actor text) returns bigint[] language plpgsql
set search_path from current set enable_seqscan = off set jit = off as $$
declare
  taken head;
  previous bigint[];
  about text[];
  size integer := json_array_length(targets);
  moment timestamptz := clock_timestamp();
begin
  update head set position = position + size returning * into taken;
  with wanted as (
    select *, topic_of(kind, subject, app) as topic from rows from (
      json_to_recordset(targets) as (id uuid, kind text, subject text, app text, qualifiers text, soft boolean, reason text)
    ) with ordinality
  ), written as (
    insert into log (id, position, kind, subject, subject_id, app, qualifiers, soft, reason, actor, at, topic)
    select id, taken.position - size + ordinality, kind, subject, subject_id(subject), app, qualifiers, soft, reason,
      write_log.actor, moment, case when kind <> 'pattern' then topic end
    from wanted
    on conflict (id) do update
    set position = excluded.position, reason = excluded.reason, actor = excluded.actor, at = excluded.at, topic = excluded.topic
  )
  select array_agg(coalesce((select position from log where log.id = wanted.id), taken.horizon) order by ordinality),
    array_agg(distinct topic)
  into previous, about from wanted;
  perform wake(about);
  return previous;
end $$;

create function append_routed(targets json, actor text) returns json language plpgsql
set search_path from current set lock_timeout = '10s' as $$
declare
  epoch_id uuid := lock_epoch();
  previous bigint[] := write_log(targets, actor);
begin
  return (
    select json_build_object('epoch', epoch_id, 'position', position, 'longestLease', longest_lease_ms,
      'at', epoch_ms(clock_timestamp()), 'previous', previous)
    from head
  );
end $$;

-- For the first release, which goes on to wait for every member.
create or replace function append(targets json, actor text) returns json language plpgsql set search_path from current as $$
declare
  appended json := append_routed(targets, actor);
begin
  perform wake('{()}');
  return appended;
end $$;

-- For each route, the position that its members with a lease have applied, leaving out the one that asks.
-- Where a route has "behind", some of those that have not reached that position are named.
create function progress_of(asking uuid, routes json) returns json language plpgsql stable
set search_path from current set enable_seqscan = off set jit = off as $$
declare
  epoch_id uuid := current_epoch();
  least_position bigint := case when is_settling() then -1 else (select position from head) end;
begin
  return json_build_object('epoch', epoch_id, 'routes', (
    select json_agg(json_build_array(least(least_position, applied), late) order by ordinality)
    from rows from (json_to_recordset(routes) as (kind text, name text, app text, behind bigint)) with ordinality route,
    lateral (
      select min(reported) as applied,
        (array_agg(json_build_array(app, host, pid, reported) order by reported) filter (where reported < route.behind))[1:10] as late
      from (
        select app, host, pid, case when epoch = epoch_id then position else -1 end as reported from members
        where topics && array[topic_of(route.kind, route.name, route.app), '*'] and app = coalesce(route.app, app)
          and expires_at > now() and id is distinct from asking
      ) concerned
    ) reached));
end $$;

-- The newest trackers' and keys' rows of these topics after a position. One more than the limit where some were left out.
-- Left to itself, Postgres plans it anew for each call, which takes four times as long as running it.
create function rows_of(about text[], reader text, since bigint, most integer) returns json language plpgsql stable
set search_path from current set enable_seqscan = off set enable_bitmapscan = off set jit = off
set plan_cache_mode = force_generic_plan as $$
begin
  if '*' = any (about) then
    return (select json_agg(log_json(item) order by position) from (
      select position, log as item from log where position > since and kind <> 'pattern' and (app is null or app = reader)
      order by position desc limit most + 1) newest);
  end if;
  return (select json_agg(log_json(item) order by position) from (
    select found.* from unnest(about) one, lateral (
      select position, log as item from log
      -- With a plain "=", a log that one topic fills would be scanned whole for any other.
      where topic = any (array[one collate "C"]) and position > since and (app is null or app = reader)
      order by topic desc, position desc limit most + 1) found
    order by position desc limit most + 1) newest);
end $$;

-- As claim_sweep, without the rows of trackers to which the app has linked nothing.
create function claim_own_sweep(app_name text, member uuid, max_ttl double precision, most integer) returns json
language plpgsql set search_path from current set enable_seqscan = off set jit = off as $$
declare
  claim json := claim_sweep(app_name, member, max_ttl, 0);
  swept bigint := (select swept_through from apps where name = app_name);
  applied bigint;
  through bigint;
  batch json;
  size integer;
  last bigint;
begin
  if claim is null then
    return null;
  end if;
  select least((select position from head), min(case when epoch = (claim ->> 'epoch')::uuid then position else 0 end))
  into applied from members where topics && array[topic_of('key', '', app_name), '*'] and app = app_name and expires_at > now();
  through := least(applied, (select position from log where position > swept order by position offset 10 * most limit 1));
  select json_agg(item order by position), count(*), max(position) into batch, size, last from (
    select position, log_json(log) as item from log
    where position > swept and position <= through and (app is null or app = app_name)
      and (kind <> 'tracker' or qualifiers like '{"reference":true%'
        or (select true from links where tracker = log.subject_id and links.app = app_name limit 1))
    order by position limit most
  ) oldest;
  through := case when size = most then last else through end;
  return json_build_object('epoch', claim -> 'epoch', 'rows', batch, 'through', through, 'more', through < applied);
end $$;
`;
