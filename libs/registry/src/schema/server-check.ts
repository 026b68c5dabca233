import { ConfigurationError } from '@keytracker/core';
import { sql } from 'kysely';
import type { Database } from '../connection/database.js';

const OLDEST_POSTGRES = 14_00_00;

/** Rejects for a server that cannot serve, and warns of one that serves badly. */
export async function checkServer(database: Database, warn: (message: string) => void): Promise<void> {
  const refusal = (problem: string): Error => new ConfigurationError(`${database.title} ${problem}`);
  const [version, encoding, isolation] = await database.run(
    () => sql<[number, string, string]>`select json_build_array(current_setting('server_version_num')::integer,
      current_setting('server_encoding'), current_setting('default_transaction_isolation'))::text`,
  );
  if (version < OLDEST_POSTGRES) throw refusal('is older than Postgres 14');
  if (encoding === 'SQL_ASCII') {
    warn(
      `${database.title} has the encoding SQL_ASCII, in which Postgres takes each byte for a character, so statements ` +
        "on text outside ASCII may fail. Use a database that was created with encoding 'UTF8'",
    );
  } else if (encoding !== 'UTF8') throw refusal(`has the encoding ${encoding}, and needs UTF8`);
  // A statement must see what was committed while it waited for a lock.
  if (database.options.role === 'registry' && !isolation.startsWith('read ')) {
    throw refusal(
      `runs transactions as ${isolation}. Connect as a role with default_transaction_isolation = 'read committed'`,
    );
  }
}
