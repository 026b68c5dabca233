/** The two tables. Unlogged, as a crash empties `state` too, and that invalidates everything. */
export default /* sql */ String.raw`
do $do$ begin
  perform pg_advisory_xact_lock(hashtext('keytracker_sql'));
  if to_regnamespace('keytracker_sql') is null then
    create schema keytracker_sql;
  end if;

  if to_regclass('keytracker_sql.changes') is null then
    -- One row for each statement that changed a table.
    create unlogged table keytracker_sql.changes (
      xid xid8 not null default pg_current_xact_id(),
      -- The trigger's argument. Null for the whole database.
      source text,
      -- The keys of each old and new row. Null for the whole table.
      keys text[]
    ) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = off);
    create index on keytracker_sql.changes (xid);
    -- Triggers carry this, so those from before a drop are made again, which waits for the writes that they missed.
    execute format('comment on table keytracker_sql.changes is %L', left(gen_random_uuid()::text, 8));
  end if;

  if to_regclass('keytracker_sql.state') is null then
    create unlogged table keytracker_sql.state (
      singleton boolean primary key default true check (singleton),
      -- New whenever one of the next four changes.
      generation uuid not null,
      schema_print text not null,
      trigger_print text not null,
      -- The epoch of the registry to which changes are delivered.
      epoch text not null,
      -- Each name by which some app knows this database.
      names text[] not null,
      -- Unless a process checks again, the registry invalidates everything by then.
      watched_until timestamptz not null,
      made_at timestamptz not null default clock_timestamp()
    ) with (fillfactor = 10);
  end if;
end $do$;
`;
