import { TEXT_PREFIX } from '../../tags/key-values.js';

/** A statement that changes more rows invalidates the whole table. An updated row counts twice. */
const MOST_ROWS = 200;

/**
 * A trigger's function, as a template for `format`. Static SQL keeps its plans, and names no column in a way that would
 * block an ALTER TABLE. `concat` runs no cast, which a table's owner could define. The insert stands outside the block,
 * where it would use up a subtransaction's id for each statement; the lock keeps the outbox there until then.
 */
const REPORTER = /* sql */ `
declare
  reported text[];
begin
  begin
    lock table keytracker_sql.changes in row exclusive mode;
    if tg_op = 'UPDATE' then
      reported := array(select %1$s from old_rows r union all select %1$s from new_rows r limit ${MOST_ROWS + 1});
    elsif tg_op = 'INSERT' then
      reported := array(select %1$s from new_rows r limit ${MOST_ROWS + 1});
    elsif tg_op = 'DELETE' then
      reported := array(select %1$s from old_rows r limit ${MOST_ROWS + 1});
    end if;
  exception
    -- Tracked processes see that the outbox is out of reach, and cache nothing.
    when undefined_table or invalid_schema_name or insufficient_privilege then return null;
    -- A key was dropped or renamed.
    when others then reported := null;
  end;
  if cardinality(reported) = 0 then
    return null;
  end if;
  insert into keytracker_sql.changes (source, keys)
  values (tg_argv[0], case when array_length(reported, 1) <= ${MOST_ROWS} then reported end);
  return null;
end`;

export default /* sql */ String.raw`
-- The function for a list of keys. It is never replaced, as that would not wait for transactions that ran the old one.
create or replace function keytracker_sql.reporter(keys jsonb) returns text language plpgsql
security definer set search_path = pg_catalog, pg_temp as $fn$
declare
  body text := format($body$${REPORTER} $body$, (
    select 'array[' || coalesce(string_agg(
      format(case key ->> 1 when 'text' then 'left(concat(r.%I), ${TEXT_PREFIX})' else 'concat(r.%I)' end, key ->> 0),
      ', ' order by n), $$''$$) || ']'
    from jsonb_array_elements(keys) with ordinality as listed (key, n)));
  name text := 'keytracker_sql.report_' || left(encode(sha256(convert_to(body, 'UTF8')), 'hex'), 24);
begin
  if to_regproc(name) is null then
    execute format('create function %s() returns trigger language plpgsql security definer
      set search_path = pg_catalog, pg_temp as %L', name, body);
  end if;
  return name;
end $fn$;

-- Gives one table its triggers, or without a source takes them away. The caller must own the table.
create or replace function keytracker_sql.cover(relation oid, source text) returns void language plpgsql
set search_path = pg_catalog, pg_temp set client_min_messages = warning as $fn$
declare
  event text;
  transitions text;
begin
  perform pg_advisory_xact_lock(hashtext('keytracker_sql'));
  for event, transitions in values
    ('insert', 'referencing new table as new_rows'),
    ('update', 'referencing old table as old_rows new table as new_rows'),
    ('delete', 'referencing old table as old_rows'),
    ('truncate', '')
  loop
    if source is null then
      execute format('drop trigger if exists keytracker_%s on %s', event, relation::regclass);
    else
      execute format('create or replace trigger keytracker_%1$s after %1$s on %2$s %3$s execute function %4$s(%5$L)',
        event, relation::regclass, transitions, keytracker_sql.reporter(source::jsonb -> 2), source);
      execute format('alter table only %s enable always trigger keytracker_%s', relation::regclass, event);
    end if;
  end loop;
end $fn$;

-- What cover() has yet to do for those tables.
create or replace function keytracker_sql.outdated(list text[]) returns table (relation oid, name text, source text)
language sql stable set search_path = pg_catalog, pg_temp as $fn$
  select distinct relation, name, case when obstacle is null then wanted end from keytracker_sql.tables()
  where case when obstacle is null
    then keytracker_sql.is_listed(list, root_schema, root_name) and installed is distinct from wanted
    else has_triggers end
  order by relation
$fn$;

-- Public: select keytracker_sql.install() at the end of a migration brings every table's triggers up to date.
create or replace function keytracker_sql.install(list text[] default null) returns void language plpgsql
set search_path = pg_catalog, pg_temp as $fn$
begin
  perform keytracker_sql.cover(relation, source) from keytracker_sql.outdated(list);
end $fn$;
`;
