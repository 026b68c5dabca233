export default /* sql */ `
create table apps (
  name text primary key,
  -- The longest maxTtl among its processes, which stays until the entries written under it have expired.
  max_ttl_ms double precision not null,
  max_ttl_seen_at timestamptz not null,
  -- Its stores hold nothing that the log covers up to here.
  swept_through bigint not null,
  sweeper uuid,
  sweeper_until timestamptz not null default '-infinity'
) with (fillfactor = 30);

create function note_app(app_name text, max_ttl double precision) returns void language plpgsql
set search_path from current as $$
begin
  insert into apps (name, max_ttl_ms, max_ttl_seen_at, swept_through)
  select app_name, max_ttl, now(), position from head
  on conflict (name) do update set max_ttl_ms = max_ttl, max_ttl_seen_at = now()
  where apps.max_ttl_ms <= max_ttl or apps.max_ttl_seen_at + apps.max_ttl_ms * interval '1 ms' < now();
end $$;

-- Null where another process has the sweep. It stops at what all the app's members have applied: a member whose
-- links arrive later than that sees for itself that they are dead.
create function claim_sweep(app_name text, member uuid, max_ttl double precision, most integer) returns json
language plpgsql set search_path from current set lock_timeout = '10s' set enable_sort = off set jit = off as $$
declare
  epoch_id uuid := current_epoch();
  swept bigint;
  through bigint;
  batch json;
  size integer;
  last bigint;
begin
  perform set_config('synchronous_commit', 'off', true);
  update apps set sweeper = member, sweeper_until = now() + interval '5 s'
  where name = app_name and epoch_id is not null and (sweeper = member or sweeper_until < now())
  returning swept_through into swept;
  if not found then
    return null;
  end if;
  perform note_app(app_name, max_ttl);
  select least((select position from head), min(case when epoch = epoch_id then position else 0 end)) into through
  from members where app = app_name and expires_at > now();
  select json_agg(item order by position), count(*), max(position) into batch, size, last from (
    select position, log_json(log) as item from log
    where position > swept and position <= through and (app is null or app = app_name)
    order by position limit most
  ) oldest;
  return json_build_object('epoch', epoch_id, 'rows', batch, 'through', case when size = most then last else through end);
end $$;

-- Whether more is left.
create function prune_entries(most integer) returns boolean language plpgsql set search_path from current as $$
declare
  pruned integer;
begin
  perform set_config('synchronous_commit', 'off', true);
  delete from entries where ctid = any (array(
    select ctid from entries where expires_at < now() order by expires_at limit most for update skip locked));
  get diagnostics pruned = row_count;
  return pruned = most;
end $$;

-- Whether more is left. A row goes once every entry from before it has expired. An entry from before the horizon is
-- a miss, so pruning too early would cost hits and never make one stale.
create function prune_log(most integer) returns boolean language plpgsql
set search_path from current set lock_timeout = '10s' as $$
declare
  retention double precision;
  through bigint;
  pruned integer := 0;
begin
  perform set_config('synchronous_commit', 'off', true);
  select coalesce(max(max_ttl_ms), 0) + (select longest_lease_ms from head) into retention
  from apps where max_ttl_seen_at + max_ttl_ms * interval '1 ms' > now() - interval '1 minute';
  select max(position) into through from (select position, at from log order by position limit most) oldest
  where at < now() - retention * interval '1 ms';
  if through is not null then
    -- Head first, in the same order as an append.
    update head set horizon = greatest(horizon, through);
    delete from log where position <= through;
    get diagnostics pruned = row_count;
  end if;
  return pruned = most;
end $$;

-- A member that comes back after its row has gone joins again.
create function prune_members() returns void language plpgsql set search_path from current set lock_timeout = '10s' as $$
begin
  if exists (select from members where expires_at < now() - 5 * lease_ms * interval '1 ms')
    or (select longest_lease_ms from head) > (select max(lease_ms) from members)
  then
    perform lock_epoch();
    delete from members where id in (
      select id from members where expires_at < now() - 5 * lease_ms * interval '1 ms' for update skip locked);
    update head set longest_lease_ms = coalesce((select max(lease_ms) from members), longest_lease_ms)
    where not is_settling();
  end if;
end $$;
`;
