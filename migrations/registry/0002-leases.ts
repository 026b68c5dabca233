export default /* sql */ `
-- Unlogged, so a renewal waits for no disk. What empties it also ends the epoch.
create unlogged table members (
  id uuid primary key,
  app text not null,
  host text not null,
  pid integer not null,
  lease_ms double precision not null,
  -- What it has applied; null before its first read of the log.
  epoch uuid,
  position bigint,
  expires_at timestamptz not null,
  joined_at timestamptz not null default clock_timestamp()
) with (fillfactor = 30);

create function renew(member uuid, member_app text, member_host text, member_pid integer, lease double precision,
  applied_epoch uuid, applied bigint)
returns uuid language plpgsql set search_path from current set lock_timeout = '10s' as $$
declare
  epoch_id uuid := coalesce(current_epoch(), lock_epoch());
begin
  if applied_epoch = epoch_id and applied > (select position from head) then
    -- The whole machine was put back to an earlier state, which only a member can tell.
    epoch_id := lock_epoch(epoch_id);
  elsif applied_epoch <> epoch_id and not (select inherited from epoch) then
    perform lock_epoch();
    update epoch set inherited = true, writer = pg_current_xact_id()::xid;
  end if;
  perform fire_schedules();

  update members
  set epoch = applied_epoch, position = applied, expires_at = clock_timestamp() + lease * interval '1 ms'
  where id = member;
  if not found then
    -- Under the lock on head, so that an append either knows of this lease or is in the member's next read.
    update head set longest_lease_ms = greatest(longest_lease_ms, lease);
    insert into members (id, app, host, pid, lease_ms, epoch, position, expires_at)
    values (member, member_app, member_host, member_pid, lease, applied_epoch, applied, clock_timestamp() + lease * interval '1 ms')
    on conflict (id) do update set expires_at = excluded.expires_at;
  end if;
  return epoch_id;
end $$;

-- Every member runs this for every commit, so it does no more than it must. False where the member has to renew.
create function confirm(member uuid, applied_epoch uuid, applied bigint) returns boolean language plpgsql
set search_path from current set lock_timeout = '10s' set enable_seqscan = off as $$
begin
  update members set position = greatest(position, applied) where id = member and epoch = applied_epoch;
  return found;
end $$;

-- Whether leases of an earlier epoch may still be running.
create function is_settling() returns boolean language plpgsql stable set search_path from current as $$
begin
  return (select inherited and now() < began_at + longest_lease_ms * interval '1 ms' from epoch, head);
end $$;

-- The position that every member with a lease has applied, leaving out the one that asks.
create function progress(asking uuid) returns json language plpgsql stable set search_path from current as $$
declare
  epoch_id uuid := current_epoch();
begin
  return json_build_object('epoch', epoch_id, 'position', case when is_settling() then -1 else coalesce(
    (select min(case when epoch = epoch_id then position else -1 end) from members
      where expires_at > now() and id is distinct from asking),
    (select position from head)) end);
end $$;
`;
