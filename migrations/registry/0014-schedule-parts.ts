export default /* sql */ `
-- A renewal fires what is due, so a large schedule is cut up, and fires over many renewals.
create table schedule_parts (
  schedule uuid not null,
  part integer not null,
  targets json not null,
  primary key (schedule, part)
);

-- The parts that are left: none for one that fires whole.
alter table schedules add column parts integer not null default 0, add column topics text[];

create function prepare_schedule(schedule_id uuid, wanted json) returns void language plpgsql set search_path from current as $$
declare
  made integer := 0;
begin
  if json_array_length(wanted) > 500 then
    insert into schedule_parts
    select schedule_id, (ordinality - 1) / 500 + 1, json_agg(value) from json_array_elements(wanted) with ordinality group by 2;
    get diagnostics made = row_count;
  end if;
  update schedules set parts = made, topics = topics_of(wanted) where id = schedule_id;
end $$;

create function keep_schedule_parts() returns trigger language plpgsql set search_path from current as $$
begin
  delete from schedule_parts where schedule = coalesce(new.id, old.id);
  if tg_op = 'INSERT' then
    perform prepare_schedule(new.id, new.targets);
  end if;
  return null;
end $$;

create trigger keep_parts after insert or delete on schedules for each row execute function keep_schedule_parts();

-- Without topics, an earlier schedule concerns every member of its apps.
select prepare_schedule(id, targets) from schedules where json_array_length(targets) > 500;

-- Takes a position without a row: a process that reports it has seen the schedule.
create function add_routed_schedule(schedule_id uuid, due timestamptz, reached text[], wanted json, who text) returns json
language plpgsql set search_path from current set lock_timeout = '10s' as $$
declare
  epoch_id uuid;
  taken head;
  about text[] := topics_of(wanted);
begin
  -- Before the lock that every invalidation needs.
  insert into schedules (id, due_at, apps, targets, actor) values (schedule_id, due, reached, wanted, who)
  on conflict do nothing;
  epoch_id := lock_epoch();
  update head set position = position + 1 returning * into taken;
  perform wake(about);
  return json_build_object('epoch', epoch_id, 'position', taken.position, 'longestLease', taken.longest_lease_ms);
end $$;

-- For the first release, which goes on to wait for every member.
create or replace function add_schedule(schedule_id uuid, due timestamptz, reached text[], wanted json, who text) returns json
language plpgsql set search_path from current as $$
declare
  added json := add_routed_schedule(schedule_id, due, reached, wanted, who);
begin
  perform wake('{()}');
  return added;
end $$;

-- Fires about 500 targets, small schedules first, unless another member is doing so.
create or replace function fire_schedules() returns void language plpgsql set search_path from current as $$
declare
  due record;
  batch json;
  budget integer := 500;
  moment timestamptz := clock_timestamp();
begin
  if ((select min(due_at) from schedules) <= moment) is not true then
    return;
  elsif not pg_try_advisory_xact_lock('schedules'::regclass::oid::bigint) then
    return;
  end if;
  perform lock_epoch();
  for due in
    select * from (select id, actor, parts, due_at from schedules where due_at <= moment order by due_at limit 1000) oldest
    order by parts, due_at
  loop
    if due.parts = 0 then
      delete from schedules where id = due.id and due_at <= moment returning targets into batch;
    else
      delete from schedule_parts where schedule = due.id and part = due.parts returning targets into batch;
      -- Where the part is missing, the schedule goes on to fire whole.
      update schedules set parts = case when batch is null then 0 else parts - 1 end where id = due.id;
      delete from schedules where id = due.id and due.parts = 1 and batch is not null;
    end if;
    continue when batch is null;
    perform write_log(batch, due.actor);
    -- Each write costs about as much as ten targets.
    budget := budget - json_array_length(batch) - 10;
    exit when budget <= 0;
  end loop;
end $$;
`;
