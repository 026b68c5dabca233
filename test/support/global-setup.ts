import { buildSync } from 'esbuild';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { compileFunction } from 'node:vm';
import pg from 'pg';

/** Starts the one Postgres that a Jest run shares. test/support/postgres.ts hands it to the tests. */
export default async function globalSetup() {
  const { PostgresServer } = load(join(__dirname, '../../libs/testing/src/postgres/postgres-server.ts'));
  const server = await PostgresServer.launch({ settings: { max_connections: 300 } });
  await storePasswordAgain(server.url);
  process.env.KEYTRACKER_TEST_POSTGRES_URL = server.url;
  globalThis.keytrackerTestPostgres = server;
}

/** With one round of hashing, from Postgres 16 on: the tests connect thousands of times, and hashing was half of each. */
async function storePasswordAgain(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  await client
    .query(
      `select set_config(name, '1', false) from pg_settings where name = 'scram_iterations';
    alter role postgres password '${new URL(url).password}'`,
    )
    .finally(() => client.end());
}

/** Jest loads this file as CommonJS and without moduleNameMapper, so imports that end in `.js` would not resolve. */
function load(filename: string) {
  const { outputFiles } = buildSync({ entryPoints: [filename], bundle: true, platform: 'node', write: false });
  const module = { exports: {} as typeof import('../../libs/testing/src/postgres/postgres-server.js') };
  compileFunction(outputFiles[0].text, ['module', 'require'], { filename })(module, createRequire(filename));
  return module.exports;
}
