export default /* sql */ `
-- A member numbers its messages, so that one which arrives late undoes none of the later ones.
alter table members add column turn bigint not null default 0, add column departed boolean not null default false;

-- For operators: [app, host, pid] of some of the processes that kept this wait going, and when that was noted.
alter table waits add column held_by jsonb, add column held_at timestamptz;
create index waits_held on waits (held_at) where held_at is not null;

-- Changes with the rules, so that members need not ask.
alter table head add column rules_version uuid not null default '00000000-0000-0000-0000-000000000000';

create function note_rules_change() returns trigger language plpgsql set search_path from current as $$
begin
  update head set rules_version = gen_random_uuid();
  perform pg_notify('keytracker ' || replace(subject_id(current_schema() || ' ' || app)::text, '-', ''), '')
  from (select distinct app from members) running;
  return null;
end $$;

create trigger note_change after insert or update or delete on rule_versions
for each statement execute function note_rules_change();

-- Stable, so all of it is one snapshot. As read_log, for the topics that the reader has heard so far. For each of those
-- that it is learning, it gives the newest rows of all time.
create function read_topics(reader text, known_epoch uuid, known_position bigint, heard text[], learning text[],
  exact_limit integer, pattern_limit integer, within double precision)
returns json language plpgsql stable
set search_path from current set enable_seqscan = off set enable_sort = off set jit = off as $$
declare
  latest head;
  state epoch;
  epoch_id uuid := current_epoch();
  since bigint := case when known_epoch = epoch_id then known_position else 0 end;
  exact json;
  patterns json;
  earlier json[];
  one text;
  most integer;
begin
  select * into latest from head;
  select * into state from epoch;
  if latest.position > since then
    exact := rows_of(heard, reader, since, exact_limit);
    select json_agg(item order by position) into patterns from (
      select position, log_json(log) as item from log
      where position > since and kind = 'pattern' and (app is null or app = reader)
        and id <> '00000000-0000-0000-0000-000000000000'
      order by position desc limit pattern_limit + 1
    ) newest;
  end if;
  foreach one in array learning loop
    most := case when one = '*' then exact_limit else least(exact_limit, 500) end;
    earlier := earlier || json_build_array(most, rows_of(array[one], reader, 0, most));
  end loop;
  return json_build_object(
    'epoch', epoch_id, 'position', latest.position, 'horizon', latest.horizon, 'routedAfter', latest.routed_after,
    'exact', exact, 'patterns', patterns, 'earlier', earlier,
    'previous', case when known_epoch <> epoch_id then state.previous end,
    'ancestors', state.ancestors, 'undecided', state.awaited is not null,
    'nextScheduleAt', (
      select epoch_ms(due_at) from schedules
      where due_at < now() + within * interval '1 ms' and (apps is null or reader = any (apps))
        and (topics is null or topics && (heard || learning) or '*' = any (heard || learning))
      order by due_at limit 1),
    'outboxPending', exists (select from outbox where claimed_until < now()),
    'rules', latest.rules_version, 'overwrites', coalesce((select position from overwrite_heads where app = reader), 0),
    'now', epoch_ms(clock_timestamp()));
end $$;

-- A member's one statement. With a turn, it renews the lease and records the names. Then it reads the log: the first
-- "heard" of the names as usual, and those up to "committed", which an earlier beat has recorded, from the start.
create function beat(member uuid, member_app text, member_host text, member_pid integer, lease double precision,
  member_turn bigint, applied_epoch uuid, applied bigint, names text[], heard integer, committed integer,
  exact_limit integer, pattern_limit integer)
returns json language plpgsql set search_path from current set lock_timeout = '10s' set enable_seqscan = off set jit = off as $$
declare
  epoch_id uuid := admit(member, applied_epoch, applied, null);
  own text[] := array['()', topic_of('key', '', member_app)];
  granted double precision;
  joined boolean := false;
begin
  if member_turn is not null then
    perform fire_schedules();
    granted := least(lease, (select max_lease_ms from head));
    update members set epoch = applied_epoch, position = applied, turn = member_turn, departed = false,
      expires_at = greatest(expires_at, clock_timestamp() + granted * interval '1 ms')
    where id = member and turn <= member_turn and lease_ms >= granted and topics = own || names;
    if not found then
      -- Under the lock on head, so that an append either knows of this lease and these topics, or is in the next read.
      update head set longest_lease_ms = greatest(longest_lease_ms, granted);
      joined := not exists (select from members where id = member for update);
      insert into members (id, app, host, pid, lease_ms, epoch, position, expires_at, turn, topics)
      values (member, member_app, member_host, member_pid, granted, applied_epoch, applied,
        clock_timestamp() + granted * interval '1 ms', member_turn, own || names)
      on conflict (id) do update
      set epoch = excluded.epoch, position = excluded.position, turn = excluded.turn, topics = excluded.topics, departed = false,
        lease_ms = greatest(members.lease_ms, excluded.lease_ms), expires_at = greatest(members.expires_at, excluded.expires_at)
      where members.turn <= member_turn;
      granted := case when found then granted end;
    end if;
  end if;
  return json_build_object('epoch', epoch_id, 'granted', granted, 'joined', joined, 'page', read_topics(member_app,
    applied_epoch, applied, own || names[1:heard], names[heard + 1:committed], exact_limit, pattern_limit, 2 * lease));
end $$;

-- The member has stopped serving. Its row stays for a while, to refuse a renewal that is still on its way.
create function give_up(member uuid, member_turn bigint, leaving boolean) returns void language sql
set search_path from current set lock_timeout = '10s' as $$
  update members set expires_at = least(expires_at, now()), turn = member_turn, departed = leaving
  where id = member and turn <= member_turn
$$;

-- Functions that running apps call now call new ones, and read new tables. So their roles get those too.
do $grant$
declare
  role_name text;
  routine regprocedure;
begin
  for role_name in
    select distinct case when grantee = 0 then 'public' else grantee::regrole::text end
    from pg_catalog.pg_class, aclexplode(relacl) where oid in ('log'::regclass, 'members'::regclass) and privilege_type = 'INSERT'
  loop
    execute format('grant select, insert, update, delete on schedule_parts to %s', role_name);
    execute format('grant select on overwrite_heads to %s', role_name);
    for routine in
      select oid from pg_catalog.pg_proc where pronamespace = (select relnamespace from pg_catalog.pg_class where oid = 'log'::regclass)
        and proname in ('topic_of', 'topics_of', 'wake', 'append_routed', 'progress_of', 'rows_of', 'claim_own_sweep',
          'server_identity', 'files_changed_at', 'log_cold_start', 'admit', 'prepare_schedule', 'add_routed_schedule',
          'read_topics', 'beat', 'give_up')
    loop
      execute format('grant execute on function %s to %s', routine, role_name);
    end loop;
  end loop;
end $grant$;
`;
