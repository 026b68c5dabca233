import { randomBytes } from 'node:crypto';
import pg from 'pg';

/** For tests that stop or crash Postgres, and so need one of their own. */
export { PostgresServer } from '../../libs/testing/src/postgres/postgres-server.js';

/** The Postgres that the whole Jest run shares, as a superuser. Keep apart with `uniqueSchema` or `createDatabase`. */
export function registryUrl(): string {
  const url = process.env.KEYTRACKER_TEST_POSTGRES_URL;
  if (!url) throw new Error('No Postgres is running: Jest must use test/support/global-setup.ts as its globalSetup');
  return url;
}

export function uniqueSchema(): string {
  return `test_${randomBytes(8).toString('hex')}`;
}

/** The URL of a new, empty database. */
export async function createDatabase(serverUrl = registryUrl()): Promise<string> {
  const name = uniqueSchema();
  const client = new pg.Client(serverUrl);
  await client.connect();
  try {
    await client.query(`create database ${name}`);
  } finally {
    await client.end();
  }
  return Object.assign(new URL(serverUrl), { pathname: name }).href;
}
