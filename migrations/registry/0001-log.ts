export default /* sql */ `
-- Text from apps (keys, tracker ids, reasons) has NUL, lone surrogates and U+FFFD written as U+FFFD and four hex digits.

-- Whoever takes positions locks this row until it commits, so positions become visible in order.
create table head (
  singleton boolean primary key default true check (singleton),
  position bigint not null default 0,
  -- Rows up to here may be pruned.
  horizon bigint not null default 0,
  longest_lease_ms double precision not null default 0,
  epochs integer not null default 0
) with (fillfactor = 10);
insert into head default values;

-- Entries are valid only within one epoch. It ends with any event after which commits may be missing: a crash or a
-- failover empties this table, a restart changes the fingerprint, and a restore rewrites the row.
create unlogged table epoch (
  singleton boolean primary key default true check (singleton),
  id uuid not null,
  fingerprint text not null,
  writer xid not null,
  began_at timestamptz not null,
  -- Leases from before may still be running, unknown to the members table.
  inherited boolean not null
);

create table log (
  -- A digest of the target, so that invalidating it again moves its row.
  id uuid primary key,
  position bigint not null,
  kind text not null,
  subject text not null,
  subject_id uuid not null,
  -- Null for every app.
  app text,
  qualifiers text not null,
  soft boolean not null,
  reason text,
  actor text,
  at timestamptz not null
);
create index log_by_position on log (position);
create index log_patterns on log (position) where kind = 'pattern';
create index log_by_subject on log (subject_id);

create table schedules (
  id uuid primary key,
  due_at timestamptz not null,
  -- Null for every app.
  apps text[],
  targets json not null,
  actor text,
  created_at timestamptz not null default clock_timestamp()
);
create index schedules_by_time on schedules (due_at);

-- Keys are too long for an index, so they are found by this digest.
create function subject_id(subject text) returns uuid language sql stable as $$
  select encode(substr(sha256(convert_to(subject, 'UTF8')), 1, 16), 'hex')::uuid
$$;

create function epoch_ms(moment timestamptz) returns double precision language sql stable as $$
  select date_part('epoch', moment) * 1000
$$;

create function log_json(r log) returns json language sql stable as $$
  select json_build_array(r.id, r.kind, r.subject, r.app, r.qualifiers, r.position, date_part('epoch', r.at) * 1000)
$$;

-- Nothing but a restore rewrites outbox_identity, and it shows one that leaves out the unlogged tables.
create function server_fingerprint(epoch_table oid) returns text language plpgsql stable as $$
begin
  return concat_ws(' ', date_part('epoch', pg_postmaster_start_time())::numeric, epoch_table,
    (select xmin from outbox_identity),
    (select oid from pg_catalog.pg_database where datname = current_database()));
end $$;

-- Null where the epoch has ended and no new one has begun.
create function current_epoch() returns uuid language plpgsql stable set search_path from current as $$
begin
  return (select id from epoch where writer = xmin and fingerprint = server_fingerprint(tableoid));
end $$;

-- The caller holds the lock on head. Gives the position that each target's row had before.
create function write_log(targets json, actor text) returns bigint[] language plpgsql
set search_path from current set enable_seqscan = off set jit = off as $$
declare
  taken head;
  previous bigint[];
  size integer := json_array_length(targets);
  moment timestamptz := clock_timestamp();
begin
  update head set position = position + size returning * into taken;
  with wanted as (
    select * from rows from (
      json_to_recordset(targets) as (id uuid, kind text, subject text, app text, qualifiers text, soft boolean, reason text)
    ) with ordinality
  ), written as (
    insert into log
    select id, taken.position - size + ordinality, kind, subject, subject_id(subject), app, qualifiers, soft, reason,
      write_log.actor, moment
    from wanted
    on conflict (id) do update
    set position = excluded.position, reason = excluded.reason, actor = excluded.actor, at = excluded.at
  )
  select array_agg(coalesce((select position from log where log.id = wanted.id), taken.horizon) order by ordinality)
  into previous from wanted;
  perform pg_notify(current_schema(), taken.position::text);
  return previous;
end $$;

-- Locks head, and begins a new epoch where the last has ended or is the one named.
create function lock_epoch(ended uuid default null) returns uuid language plpgsql set search_path from current as $$
declare
  earlier integer;
  found_id uuid;
  listeners_lease double precision;
begin
  select epochs into earlier from head for update;
  found_id := current_epoch();
  if found_id is not null and found_id is distinct from ended then
    return found_id;
  end if;
  found_id := gen_random_uuid();
  -- A schema that was made again or restored has forgotten its members, but they are still listening.
  select max(substring(application_name from
    '^keytracker ' || replace(subject_id(current_schema())::text, '-', '') || ' ([0-9]{1,7})$')::integer)
  into listeners_lease from pg_stat_activity where datname = current_database();
  update head set epochs = epochs + 1, longest_lease_ms = greatest(longest_lease_ms, listeners_lease);
  delete from epoch;
  insert into epoch (id, fingerprint, writer, began_at, inherited)
  values (found_id, server_fingerprint('epoch'::regclass), pg_current_xact_id()::xid, clock_timestamp(),
    earlier > 0 or listeners_lease is not null);
  if earlier > 0 then
    -- For the sweepers: readers go by the epoch itself.
    perform write_log('[{"id": "00000000-0000-0000-0000-000000000000", "kind": "pattern", "subject": "[\\"*\\"]",
      "qualifiers": "{}", "soft": false, "reason": "the registry was restarted or restored"}]', null);
  end if;
  return found_id;
end $$;

create function append(targets json, actor text) returns json language plpgsql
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

-- Takes a position without a row: a process that reports it has seen the schedule.
create function add_schedule(schedule_id uuid, due timestamptz, reached text[], wanted json, who text) returns json
language plpgsql set search_path from current set lock_timeout = '10s' as $$
declare
  epoch_id uuid := lock_epoch();
  taken head;
begin
  insert into schedules (id, due_at, apps, targets, actor) values (schedule_id, due, reached, wanted, who)
  on conflict do nothing;
  update head set position = position + 1 returning * into taken;
  perform pg_notify(current_schema(), taken.position::text);
  return json_build_object('epoch', epoch_id, 'position', taken.position, 'longestLease', taken.longest_lease_ms);
end $$;

create function fire_schedules() returns void language plpgsql set search_path from current as $$
declare
  due schedules;
  moment timestamptz := clock_timestamp();
begin
  if (select min(due_at) from schedules) <= moment then
    perform lock_epoch();
    for due in select * from schedules where due_at <= moment order by due_at limit 1000 for update loop
      delete from schedules where id = due.id;
      perform write_log(due.targets, due.actor);
    end loop;
  end if;
end $$;

-- Stable, so all of it is one snapshot. A process must not stop at a part of one: a row that it has not seen may have
-- moved past that part. So each list has the newest rows, and is one longer than its limit where some were left out.
-- Without enable_sort = off, a log that has outgrown its statistics is read and sorted whole for each page.
create function read_log(reader text, known_epoch uuid, known_position bigint, exact_limit integer, pattern_limit integer)
returns json language plpgsql stable
set search_path from current set enable_seqscan = off set enable_sort = off set jit = off as $$
declare
  latest head;
  epoch_id uuid := current_epoch();
  since bigint := case when known_epoch = epoch_id then known_position else 0 end;
  exact json;
  patterns json;
begin
  select * into latest from head;
  if latest.position > since then
    select json_agg(item order by position) into exact from (
      select position, log_json(log) as item from log
      where position > since and kind <> 'pattern' and (app is null or app = reader)
      order by position desc limit exact_limit + 1
    ) newest;
    select json_agg(item order by position) into patterns from (
      select position, log_json(log) as item from log
      where position > since and kind = 'pattern' and (app is null or app = reader)
      order by position desc limit pattern_limit + 1
    ) newest;
  end if;
  return json_build_object(
    'epoch', epoch_id, 'position', latest.position, 'horizon', latest.horizon, 'exact', exact, 'patterns', patterns,
    'nextScheduleAt', (select epoch_ms(due_at) from schedules where apps is null or reader = any (apps) order by due_at limit 1),
    'outboxPending', exists (select from outbox where claimed_until < now()),
    'now', epoch_ms(clock_timestamp()));
end $$;
`;
