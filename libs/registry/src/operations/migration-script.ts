import { type MigrationSet, OUTBOX_MIGRATIONS, REGISTRY_MIGRATIONS } from '@keytracker/migrations';
import pg from 'pg';
import { checkSchemaName } from '../connection/database.js';

/** `outbox`: an app's own database, which gets nothing else. */
export type DatabaseRole = 'registry' | 'outbox';

export const MIGRATIONS: Readonly<Record<DatabaseRole, readonly MigrationSet[]>> = {
  registry: [OUTBOX_MIGRATIONS, REGISTRY_MIGRATIONS],
  outbox: [OUTBOX_MIGRATIONS],
};

/** What `migrate` does, as one script. It skips what has run, so it needs no connection to be written. */
export function migrationScript(schema: string, role: DatabaseRole): string {
  const name = pg.escapeIdentifier(checkSchemaName(schema));
  return `-- Creates or upgrades keytracker's schema, in one transaction. It is safe to run again.
begin isolation level read committed;
set local client_min_messages = warning;
select pg_advisory_xact_lock(hashtextextended('keytracker migrations', 0));
set local lock_timeout = '2s';
create schema if not exists ${name};
set local search_path = ${name}, pg_temp;
create table if not exists migrations_lock (id varchar(255) primary key, is_locked integer not null default 0);
insert into migrations_lock values ('migration_lock', 0) on conflict do nothing;
${MIGRATIONS[role].map(scriptOf).join('')}
commit;
`;
}

/** The tables are those that Kysely's migrator keeps. */
function scriptOf({ table, scripts }: MigrationSet): string {
  const steps = Object.entries(scripts).map(
    ([name, script]) => `
-- ${name}
do $step$ begin
if not exists (select from ${table} where name = '${name}') then
execute $script$${script}$script$;
insert into ${table} values ('${name}', to_char(clock_timestamp() at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'));
end if;
end $step$;
`,
  );
  const create = `create table if not exists ${table} (name varchar(255) primary key, "timestamp" varchar(255) not null);`;
  return `\n${create}\n${steps.join('')}`;
}
