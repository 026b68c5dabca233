/**
 * Digests of the catalog. A row's xmin is part of them, so that a change shows even where it was undone since.
 * Temporary objects, TRUNCATE and maintenance leave them alone. Objects of users have oids from 16384.
 */
export default /* sql */ String.raw`
-- Whether writes are reported as they were. Each write waits for this, so it reads little.
create or replace function keytracker_sql.trigger_print() returns text language plpgsql stable
set search_path = pg_catalog, pg_temp as $fn$
begin
  return concat_ws(' ',
    (select sum(hashtextextended(xmin::text, oid::bigint)) from pg_trigger where starts_with(tgname, 'keytracker_')),
    (select sum(hashnameextended(relname, oid::bigint + relnamespace::bigint)) from pg_class
      where oid >= 16384 and relkind in ('r', 'p') and relpersistence <> 't'),
    -- A prepared transaction outlives the crash that has taken its reports.
    (select sum(hashtext(gid)) from pg_prepared_xact() where prepared < (select made_at from keytracker_sql.state)),
    (select concat(relfilenode, relacl) from pg_class where oid = 'keytracker_sql.changes'::regclass));
end $fn$;

-- Whether statements mean what they did.
create or replace function keytracker_sql.schema_print() returns text language plpgsql stable
set search_path = pg_catalog, pg_temp set jit = off as $fn$
begin
  return (
    with spaces as (
      select oid, xmin as version from pg_namespace where nspname !~ '^pg_' and nspname <> 'information_schema'
    ), relations as (
      select oid, concat_ws(' ', relname, relnamespace, relkind, relowner, relacl, reloptions, relpersistence,
        -- With the roles that row-level security passes over.
        case when relrowsecurity then concat(xmin, array(select oid from pg_roles where rolsuper or rolbypassrls order by 1),
          array(select member from pg_auth_members where roleid = relowner order by 1)) end) as version
      from pg_class where oid >= 16384 and relkind not in ('i', 'I') and relnamespace in (select oid from spaces)
    )
    select concat_ws(' ', date_part('epoch', pg_postmaster_start_time())::numeric, sum(hashtextextended(version, id::bigint)))
    from (
      select oid, version::text from spaces
      union all select oid, version from relations
      union all select attrelid, concat(attnum, ' ', xmin) from pg_attribute
        where attrelid >= 16384 and attnum > 0 and attrelid in (select oid from relations)
      union all select indrelid, concat(indkey, indisunique, indisvalid) from pg_index
        where indrelid >= 16384 and indrelid in (select oid from relations)
      union all select oid, xmin::text from pg_constraint where oid >= 16384 and connamespace in (select oid from spaces)
      union all select oid, xmin::text from pg_type where oid >= 16384 and typnamespace in (select oid from spaces)
      union all select oid, xmin::text from pg_proc where oid >= 16384 and pronamespace in (select oid from spaces)
      union all select oid, xmin::text from pg_rewrite where oid >= 16384 and ev_class in (select oid from relations)
      union all select oid, xmin::text from pg_policy
      union all select oid, xmin::text from pg_enum
      union all select oid, xmin::text from pg_operator where oid >= 16384
      union all select oid, xmin::text from pg_cast where oid >= 16384
      union all select inhrelid, xmin::text from pg_inherits
      union all select srrelid, 'subscribed' from pg_subscription_rel
      union all select setrole, setconfig::text from pg_db_role_setting
        where setdatabase in (0, (select oid from pg_database where datname = current_database()))
          and array_to_string(setconfig, ' ') ~ '(search_path|role)='
    ) parts (id, version));
end $fn$;
`;
