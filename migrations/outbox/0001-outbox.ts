export default /* sql */ String.raw`
-- Invalidations that commit with an app's own data. Writing one takes no lock that anybody else needs.
create table outbox (
  id bigint generated always as identity primary key,
  -- Either a request from the SDK, or a tracker from invalidate() below.
  request json,
  tracker text,
  args text[],
  created_at timestamptz not null default clock_timestamp(),
  claimed_until timestamptz not null default '-infinity',
  check (request is not null or (tracker is not null and args is not null))
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000);

-- Lets a client tell whether a transaction is in a database that it relays.
create table outbox_identity (
  singleton boolean primary key default true check (singleton),
  id uuid not null default gen_random_uuid()
);
insert into outbox_identity default values;

-- Public: select keytracker.invalidate('User', '42'). Gives an id for delivered().
create function invalidate(tracker text, variadic args text[] default '{}') returns bigint language plpgsql
security definer set search_path from current as $$
declare
  outbox_id bigint;
  expected text;
  fits boolean;
begin
  if tracker is null or tracker !~ '^[^[:space:](),"]+$' or length(tracker) > 128 then
    raise invalid_parameter_value using message = format(
      'keytracker: %L is not a tracker''s name. Pass the name, then each argument', left(tracker, 200));
  end if;
  if args is null or array_ndims(args) > 1 or array_position(args, null) is not null then
    raise null_value_not_allowed using message = format('keytracker: an argument of tracker %s is null', tracker);
  end if;
  if exists (select from unnest(args) arg where octet_length(arg) > 1024) then
    raise program_limit_exceeded using message = format(
      'keytracker: an argument of tracker %s is longer than the limit of 1 KiB', tracker);
  end if;

  -- Only the registry has a catalog, and it need not know every tracker.
  if to_regclass('catalog') is not null then
    select min(signature), bool_or(size = cardinality(args) and well_formed) into expected, fits
    from catalog, lateral (
      select count(*) as size,
        coalesce(string_agg(concat(param ->> 'name', ' ', param ->> 'type'), ', ' order by n), '') as signature,
        coalesce(bool_and(case param ->> 'type'
          when 'int' then args[n] ~ '^[+-]?[0-9]+$'
          when 'uuid' then args[n] ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'
          else true end), true) as well_formed
      from json_array_elements(params) with ordinality as listed (param, n)
    ) checked
    where name = tracker;
    if not fits then
      raise invalid_parameter_value using message = format(
        'keytracker: tracker %s takes (%s); got %s', tracker, expected, array_to_json(args));
    end if;
  end if;

  insert into outbox (tracker, args) values (tracker, args) returning id into outbox_id;
  perform pg_notify(current_schema(), '');
  return outbox_id;
end $$;

-- So that a trigger can pass its row's id without a cast.
create function invalidate(tracker text, arg bigint) returns bigint language sql set search_path from current as $$
  select invalidate(tracker, variadic array[arg::text])
$$;
create function invalidate(tracker text, arg uuid) returns bigint language sql set search_path from current as $$
  select invalidate(tracker, variadic array[arg::text])
$$;

-- Public: after the commit, whether every process has the invalidation.
create function delivered(outbox_id bigint) returns boolean language sql stable
security definer set search_path from current as $$
  select not exists (select from outbox where id = outbox_id)
$$;
`;
