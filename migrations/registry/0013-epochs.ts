export default /* sql */ `
-- No longer lease is granted. It is set with the schema, so that every copy which a failover or restore may bring has it.
alter table head add column max_lease_ms double precision not null default 3000;
update head set max_lease_ms = greatest(3000, longest_lease_ms,
  nullif(current_setting('keytracker.lease', true), '')::double precision);

-- The last epoch that began, and where. Here, since a crash empties the epoch table.
alter table head add column last_epoch uuid, add column server text, add column files timestamptz;

alter table epoch
  -- Until then, leases of an earlier epoch may be running.
  add column settles_at timestamptz,
  -- [id, last position] of the epoch before, where this is the same server with the same data.
  add column previous jsonb,
  -- After a clean restart: the epochs whose entries may count as this one's, newest first, in the same form.
  add column ancestors jsonb not null default '[]',
  -- Members that had a lease at the shutdown and are not back yet. Null once it is decided whether the ancestors count.
  add column awaited uuid[],
  add column witnessed boolean not null default false;

-- Differs after a failover, a recovery to an earlier time, and a restore from a dump. Null where the role may not look.
create function server_identity() returns text language plpgsql set search_path from current as $$
begin
  return concat_ws(' ', (select system_identifier from pg_control_system()), left(pg_walfile_name(pg_current_wal_lsn()), 8),
    'epoch'::regclass::oid, (select xmin from outbox_identity),
    (select oid from pg_catalog.pg_database where datname = current_database()));
exception when others then
  return null;
end $$;

-- Differs for a copy of the data directory. Null for most roles.
create function files_changed_at() returns timestamptz language plpgsql as $$
begin
  return (pg_stat_file('PG_VERSION')).change;
exception when others then
  return null;
end $$;

-- For the sweepers: readers go by the epoch itself.
create function log_cold_start() returns void language sql set search_path from current as $$
  select write_log('[{"id": "00000000-0000-0000-0000-000000000000", "kind": "pattern", "subject": "[\\"*\\"]",
    "qualifiers": "{}", "soft": false, "reason": "the registry was restarted or restored"}]', null)
$$;

-- Locks head, and begins a new epoch where the last has ended or is the one named.
create or replace function lock_epoch(ended uuid default null) returns uuid language plpgsql set search_path from current as $$
declare
  before head;
  current_id uuid;
  new_id uuid;
  listeners_lease double precision;
  longest double precision;
  follows boolean;
  here text;
  copied_at timestamptz;
  parent jsonb;
  lineage jsonb;
  holders uuid[];
begin
  select * into before from head for update;
  current_id := current_epoch();
  if current_id is not null and current_id is distinct from ended then
    return current_id;
  end if;
  -- A schema that was made again or restored has forgotten its members, but they are still listening.
  select max(substring(application_name from
    '^keytracker ' || replace(subject_id(current_schema())::text, '-', '') || ' ([0-9]{1,7})$')::integer)
  into listeners_lease from pg_stat_activity where datname = current_database();
  follows := before.epochs > 0 or listeners_lease is not null;
  longest := greatest(before.longest_lease_ms, listeners_lease, case when follows then before.max_lease_ms end);

  here := server_identity();
  copied_at := files_changed_at();
  if current_id is null and here = before.server and (copied_at = before.files) is not false then
    parent := jsonb_build_array(before.last_epoch, before.position);
    -- Only a clean shutdown leaves the row.
    select jsonb_build_array(parent) || case when awaited is null then ancestors - 3 else '[]' end into lineage
    from epoch where id = before.last_epoch and writer = xmin;
    if lineage is null and current_setting('synchronous_commit') = 'off' then
      parent := null;
    end if;
    select array_agg(id) into holders from members
    where lineage is not null and expires_at > (select max(expires_at - lease_ms * interval '1 ms') from members);
  end if;

  new_id := gen_random_uuid();
  update head set epochs = epochs + 1, longest_lease_ms = longest, last_epoch = new_id, server = here, files = copied_at;
  delete from epoch;
  insert into epoch (id, fingerprint, writer, began_at, inherited, settles_at, previous, ancestors, awaited)
  values (new_id, server_fingerprint('epoch'::regclass), pg_current_xact_id()::xid, clock_timestamp(), follows,
    clock_timestamp() + case when follows then longest else 0 end * interval '1 ms', parent,
    case when holders is null then '[]' else lineage end, holders);
  if before.epochs > 0 and holders is null then
    perform log_cold_start();
  end if;
  return new_id;
end $$;

-- Whether leases of an earlier epoch may still be running.
create or replace function is_settling() returns boolean language plpgsql stable set search_path from current as $$
begin
  return (select now() < settles_at from epoch);
end $$;

-- Hears what a member has applied, which may show that commits are lost. Gives the epoch.
-- Only for members of the first release is the lease not ours to choose, and then it is given.
create function admit(member uuid, applied_epoch uuid, applied bigint, own_lease double precision) returns uuid
language plpgsql set search_path from current as $$
declare
  epoch_id uuid := coalesce(current_epoch(), lock_epoch());
  state epoch;
  longest double precision;
begin
  if applied_epoch = epoch_id and applied > (select position from head) then
    -- The whole machine was put back to an earlier state, which only a member can tell.
    return lock_epoch(epoch_id);
  end if;
  if applied_epoch = epoch_id and (select member = any (awaited) from epoch) then
    -- A member of the first release can read before it renews, and then it no longer says what it had seen.
    return lock_epoch(epoch_id);
  end if;
  if (applied_epoch <> epoch_id) is not true and (select awaited is null or now() < settles_at from epoch) then
    return epoch_id;
  end if;

  epoch_id := lock_epoch();
  select * into state from epoch;
  if applied_epoch <> epoch_id then
    if state.ancestors <> '[]' and not exists (
      select from jsonb_array_elements(state.ancestors) ancestor
      where (ancestor ->> 0)::uuid = applied_epoch and applied <= (ancestor ->> 1)::bigint)
    then
      -- It has seen what came after the shutdown, so this was no restart: a copy has been put back.
      return lock_epoch(epoch_id);
    end if;
    update head set longest_lease_ms = greatest(longest_lease_ms, own_lease, case when not state.inherited then max_lease_ms end)
    returning greatest(max_lease_ms, own_lease) into longest;
    state.inherited := true;
    state.settles_at := greatest(state.settles_at, state.began_at + longest * interval '1 ms');
    state.witnessed := state.witnessed or coalesce(member = any (state.awaited), false);
    state.awaited := array_remove(state.awaited, member);
  end if;
  if state.awaited = '{}' or state.awaited is not null and now() >= state.settles_at then
    state.awaited := null;
    if state.witnessed then
      perform wake('{()}');
    else
      state.ancestors := '[]';
      perform log_cold_start();
    end if;
  end if;
  update epoch set inherited = state.inherited, settles_at = state.settles_at, witnessed = state.witnessed,
    awaited = state.awaited, ancestors = state.ancestors, writer = pg_current_xact_id()::xid;
  return epoch_id;
end $$;

-- For the first release.
create or replace function renew(member uuid, member_app text, member_host text, member_pid integer, lease double precision,
  applied_epoch uuid, applied bigint)
returns uuid language plpgsql set search_path from current set lock_timeout = '10s' as $$
declare
  epoch_id uuid := admit(member, applied_epoch, applied, lease);
begin
  perform fire_schedules();
  update members
  set epoch = applied_epoch, position = applied, expires_at = clock_timestamp() + lease * interval '1 ms', topics = '{*}'
  where id = member and lease_ms >= lease;
  if not found then
    -- Under the lock on head, so that an append either knows of this lease or is in the member's next read.
    update head set longest_lease_ms = greatest(longest_lease_ms, lease);
    insert into members (id, app, host, pid, lease_ms, epoch, position, expires_at)
    values (member, member_app, member_host, member_pid, lease, applied_epoch, applied, clock_timestamp() + lease * interval '1 ms')
    on conflict (id) do update set expires_at = excluded.expires_at, lease_ms = excluded.lease_ms, topics = excluded.topics;
  end if;
  return epoch_id;
end $$;

-- The running epoch goes on. A new schema gets its first now, so that a copy from before any member settles too.
update head set last_epoch = current_epoch(), server = server_identity(), files = files_changed_at() where current_epoch() is not null;
update epoch set writer = pg_current_xact_id()::xid,
  settles_at = began_at + case when inherited then (select longest_lease_ms from head) else 0 end * interval '1 ms'
where id = current_epoch();
select lock_epoch() from head where epochs = 0;
`;
