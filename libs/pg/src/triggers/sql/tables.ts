const MOST_KEYS = 16;

/** Which tables can have triggers, which triggers they should have, and which they have. */
export default /* sql */ String.raw`
create or replace function keytracker_sql.tables() returns table (
  relation oid, name text, root oid, root_schema text, root_name text,
  -- Why it cannot be covered.
  obstacle text,
  -- [column, kind] for each column of the root whose equality can be spelled.
  spellable jsonb,
  -- The argument that its triggers should have, and the one they have where all four work.
  wanted text, installed text,
  has_triggers boolean
) language sql stable set search_path = pg_catalog, pg_temp set jit = off as $fn$
  with recursive family as (
    select c.oid as relation, c.oid as root from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where c.relkind in ('r', 'p', 'f') and n.nspname !~ '^pg_' and n.nspname not in ('information_schema', 'keytracker_sql')
      and not exists (select from pg_inherits where inhrelid = c.oid)
      -- A registry or an outbox. Reporting its writes would cause more of them, without end.
      and not exists (select from pg_class own where own.relnamespace = n.oid and own.relname = 'outbox_identity')
    union
    select inhrelid, root from family join pg_inherits on inhparent = relation
  ), roots as (
    select root, min(case
      when c.relkind = 'f' then 'it is a foreign table, or has one as a partition'
      when c.relpersistence = 't' then 'it has a temporary child'
      when exists (select from pg_inherits where inhrelid = c.oid and inhseqno > 1) then 'a table of its family has two parents'
      when exists (select from pg_subscription_rel where srrelid = c.oid) then 'logical replication writes to it, and fires no statement triggers'
      when exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e') then 'it belongs to an extension'
    end) as obstacle
    from family join pg_class c on c.oid = relation group by root
  ), described as materialized (
    select root, obstacle, n.nspname::text, c.relname::text, columns.*
    from roots join pg_class c on c.oid = root join pg_namespace n on n.oid = c.relnamespace, lateral (
      select coalesce(jsonb_agg(pair), '[]') as spellable,
        coalesce(to_jsonb((array_agg(pair order by attnum) filter (where is_key))[1:${MOST_KEYS}]), '[]') as keys
      from (
        select attnum, jsonb_build_array(attname, kind) as pair,
          exists (select from pg_index where indrelid = root and attnum = any (indkey))
            or exists (select from pg_constraint where conrelid = root and contype = 'f' and attnum = any (conkey)) as is_key
        from pg_attribute, lateral (select case
          when atttypid in ('int2'::regtype, 'int4'::regtype, 'int8'::regtype, 'numeric'::regtype) then 'number'
          when atttypid = 'uuid'::regtype then 'uuid'
          when atttypid in ('text'::regtype, 'varchar'::regtype) and getdatabaseencoding() = 'UTF8'
            and (select collisdeterministic from pg_collation where oid = attcollation) then 'text'
        end as kind) typed
        where attrelid = root and attnum > 0 and not attisdropped and attgenerated <> 'v' and kind is not null
      ) candidates
    ) columns
  )
  select relation, relation::regclass::text, root, nspname, relname, obstacle, spellable,
    jsonb_build_array(nspname, relname, keys, outbox.id)::text,
    case when working = 4 and arguments = 1 and right(argument, length(outbox.id) + 3) = '"' || outbox.id || '"]' then argument end,
    present > 0
  from family join described using (root),
    (select coalesce(obj_description('keytracker_sql.changes'::regclass, 'pg_class'), '') as id) outbox,
    lateral (
      select count(*) as present, count(distinct tgargs) as arguments,
        min(convert_from(rtrim(tgargs, decode('00', 'hex')), getdatabaseencoding())) as argument,
        count(*) filter (where tgenabled = 'A' and has_schema_privilege(proowner, pronamespace, 'usage')
          and has_table_privilege(proowner, 'keytracker_sql.changes'::regclass, 'insert')) as working
      from pg_trigger join pg_proc p on p.oid = tgfoid
      where tgrelid = relation and pronamespace = 'keytracker_sql'::regnamespace
    ) triggers
$fn$;

-- Whether a list of names such as people or audit.events has the table. No list has every table.
create or replace function keytracker_sql.is_listed(list text[], schema_name text, table_name text) returns boolean
language sql immutable set search_path = pg_catalog, pg_temp as $fn$
  select list is null or list && array[table_name, schema_name || '.' || table_name]
$fn$;
`;
