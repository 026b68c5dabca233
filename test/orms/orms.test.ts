import { buildSync } from 'esbuild';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import pg from 'pg';
import { createDatabase, registryUrl, uniqueSchema } from '../support/postgres.js';
import { ROOT, succeed } from '../workspace/shell.js';

/** The libraries have a lock of their own, to keep them out of the project's install. They bring two more copies of pg. */
const PACKAGES = join(ROOT, 'test/orms/packages');
const NAMES = [
  'Kysely',
  'Drizzle',
  'Knex',
  'TypeORM',
  'Sequelize',
  'MikroORM',
  'Prisma',
  'pg-cursor',
  'pg-query-stream',
];

let report;

async function install() {
  const lock = readFileSync(join(PACKAGES, 'package-lock.json'), 'utf8');
  const installed = join(PACKAGES, 'node_modules/.installed-lock');
  if (existsSync(installed) && readFileSync(installed, 'utf8') === lock) return;
  await succeed(PACKAGES, ['npm', 'ci', '--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund']);
  writeFileSync(installed, lock);
}

beforeAll(async () => {
  await install();
  const outfile = join(PACKAGES, 'node_modules/.program/main.mjs');
  const entryPoints = [join(ROOT, 'test/orms/main.ts')];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    tsconfig: join(ROOT, 'tsconfig.json'),
  });

  const url = await createDatabase();
  const client = await new pg.Client(url).connect();
  await client.query(`create table people (id int primary key, name text not null);
    insert into people select id, 'old' from generate_series(1, 200) id`);
  await client.end();
  report = JSON.parse(await succeed(PACKAGES, ['node', outfile, registryUrl(), uniqueSchema(), url]));
}, 400_000);

test.each(NAMES)('%s caches, and is never stale, with no line of set-up', (name) => {
  const expected = {
    stored: [true, true, true, true],
    afterWrite: 'written',
    afterCommit: 'committed',
    inside: 'undone',
    afterRollback: 'old',
    kept: [true, true],
  };
  expect(report.seen[name]).toEqual({ loadedAfter: expected, connectedBefore: expected });
});

test("what MikroORM's identity map has kept from another scope is not stored", () => {
  expect(report.identityMap).toEqual({ first: true, second: false });
});

test('a write by a cursor is delivered before its close resolves', () => {
  expect(report.cursorWrite).toEqual({ before: true, after: false });
});

test("Prisma's own tracing goes on", () => {
  expect(report.spans).toContain('operation');
});

test("the only warnings are for reads in a transaction that had written, and for a library's first questions", () => {
  const others = report.warnings.filter((warning) => !warning.includes('transaction that has written'));
  expect(others.length).toBeLessThan(report.warnings.length);
  expect(others.filter((warning) => !/version|pg_type|pg_range|identity map/i.test(warning))).toEqual([]);
});
