export default /* sql */ `
-- A subscription holds no log rows back: one that falls behind the horizon is told that it has lost its place.
create table subscriptions (
  name text primary key,
  -- Handled up to here. Null before its first batch.
  epoch uuid,
  position bigint,
  consumer uuid not null,
  claimed_until timestamptz not null
) with (fillfactor = 30);

-- Stable, so the head, the horizon and the rows are one snapshot. A row that moves on later is read at its new position.
create function read_backlog(known_epoch uuid, known_position bigint, reached text[], most integer) returns json
language plpgsql stable set search_path from current set enable_seqscan = off set enable_sort = off set jit = off as $$
declare
  latest head;
  epoch_id uuid := current_epoch();
  lost boolean;
  batch json;
  size integer;
  last bigint;
begin
  select * into latest from head;
  lost := (known_epoch = epoch_id and known_position between latest.horizon and latest.position) is not true;
  if not lost then
    select json_agg(item order by position), count(*), max(position) into batch, size, last from (
      select position, log_json(log) as item from log
      where position > known_position and (app is null or reached is null or app = any (reached))
      order by position limit most
    ) oldest;
  end if;
  return json_build_object('epoch', epoch_id, 'position', case when size = most then last else latest.position end,
    'longestLease', latest.longest_lease_ms, 'lost', lost, 'rows', batch);
end $$;

-- Null where another consumer has the claim. Only a crash loses this commit, and that ends the epoch.
create function claim_subscription(wanted text, bidder uuid, term double precision, reached text[], most integer)
returns json language plpgsql set search_path from current set lock_timeout = '10s' as $$
declare
  claimed subscriptions;
begin
  perform set_config('synchronous_commit', 'off', true);
  insert into subscriptions (name, consumer, claimed_until)
  values (wanted, bidder, clock_timestamp() + term * interval '1 ms')
  on conflict (name) do update set consumer = bidder, claimed_until = clock_timestamp() + term * interval '1 ms'
  where subscriptions.consumer = bidder or subscriptions.claimed_until < clock_timestamp()
  returning * into claimed;
  if not found then
    return null;
  end if;
  return read_backlog(claimed.epoch, claimed.position, reached, most);
end $$;
`;
