export default /* sql */ String.raw`
-- Without NOTIFY, whose lock is held through the commit's flush, so that transactions commit one at a time. Relays of
-- every release find the rows by polling. Only functions change, so this waits for no transaction of the app.
create or replace function invalidate(tracker text, variadic args text[] default '{}') returns bigint language plpgsql
security definer set search_path from current set plan_cache_mode = force_generic_plan as $$
declare
  outbox_id bigint;
  expected text;
  fits boolean;
  arg text;
begin
  if tracker is null or tracker !~ '^[^[:space:](),"]+$' or length(tracker) > 128 then
    raise invalid_parameter_value using message = format(
      'keytracker: %L is not a tracker''s name. Pass the name, then each argument', left(tracker, 200));
  end if;
  if args is null or array_ndims(args) > 1 or array_position(args, null) is not null then
    raise null_value_not_allowed using message = format('keytracker: an argument of tracker %s is null', tracker);
  end if;
  foreach arg in array args loop
    if octet_length(arg) > 1024 then
      raise program_limit_exceeded using message = format(
        'keytracker: an argument of tracker %s is longer than the limit of 1 KiB', tracker);
    end if;
  end loop;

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
  return outbox_id;
end $$;

-- In PL/pgSQL, which keeps its plans from one statement to the next.
create or replace function invalidate(tracker text, arg bigint) returns bigint language plpgsql
set search_path from current as $$
begin
  return invalidate(tracker, variadic array[arg::text]);
end $$;
create or replace function invalidate(tracker text, arg uuid) returns bigint language plpgsql
set search_path from current as $$
begin
  return invalidate(tracker, variadic array[arg::text]);
end $$;

-- For the SDK. Its plans are kept, which halves the server's work, and that holds behind a pooler too.
create function enqueue(base64 text) returns text language plpgsql set search_path from current as $$
declare
  outbox_id bigint;
  outbox_name text;
begin
  insert into outbox (request) values (convert_from(decode(base64, 'base64'), 'UTF8')::json) returning id into outbox_id;
  select id || ' ' || current_database() into outbox_name from outbox_identity;
  return concat_ws(' ', outbox_id, pg_current_xact_id(), statement_timestamp() = transaction_timestamp(), outbox_name);
end $$;
-- It runs with its caller's rights, so just those roles can use it that could write to the outbox before.
grant execute on function enqueue(text) to public;
`;
