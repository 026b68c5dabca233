import { expect, test } from '@jest/globals';
import { createHash } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { Terminal } from '../../apps/cli/src/output/terminal.js';
import { run } from '../../apps/cli/src/program.js';
import { eventually, present } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { PEOPLE, useShop } from './harness.js';

const shop = useShop();

async function cli(...args: string[]) {
  const out = new PassThrough({ highWaterMark: 1 << 20 });
  const code = await run(args, new Terminal(out as any, out as any));
  return { code, text: String(out.read()) };
}
const sql = (...args: string[]) => cli('sql', ...args, '--database', shop.url);

test('sql installs, checks, prints and removes the triggers', async () => {
  await shop.sql(`${PEOPLE}; create table "it's" ()`);
  expect(await sql('check')).toEqual({ code: 1, text: expect.stringContaining('No table is covered') });
  expect(await sql('install', '--table', 'peple')).toEqual({ code: 2, text: expect.stringContaining("table 'peple'") });
  expect(await sql('install', '--table', 'people')).toEqual({
    code: 0,
    text: expect.stringMatching(/public\.people +yes +id, email/),
  });
  expect(await sql('check')).toEqual({ code: 1, text: expect.stringMatching(/it's +no: its triggers are missing/) });

  await shop.sql((await cli('sql', 'print', '--table', "it's")).text);
  expect((await sql('check')).code).toBe(0);
  expect((await sql('remove')).code).toBe(0);
  expect(await shop.sql('select from pg_trigger')).toEqual([]);
  expect(await cli('sql', 'check', '--database', 'shop')).toEqual({ code: 2, text: expect.stringContaining('URL') });
});

test('tags from SQL are explained, listed and invalidated as they read, and text by its value', async () => {
  await shop.sql(PEOPLE);
  const app = await shop.track();
  const digest = createHash('sha256').update('a@example.com').digest('hex').slice(0, 16);
  const keys = ['shop.people(id=1)', 'shop.people(id=2)', `shop.people(email=#${digest})`, 'shop.people(*)'];
  await app.hold(...keys);
  const run = (...args: string[]) => cli(...args, '--registry', registryUrl(), '--schema', shop.organization.schema);
  await eventually(async () => expect((await run('keys', 'shop')).text.match(/shop\.people/g)).toHaveLength(4));
  expect((await run('explain', keys[0])).text).toMatch(/trackers .*shop\.people\(id=1\)/);
  for (const key of keys) expect(await run('keys', key)).toEqual({ code: 0, text: expect.stringContaining(key) });

  expect(await run('invalidate', 'shop.people', 'id=01')).toMatchObject({ code: 0 });
  expect(await run('invalidate', 'shop.people(email=a@example.com)')).toMatchObject({ code: 0 });
  expect(await present(app.cache, keys)).toEqual([keys[1], keys[3]]);
  expect((await run('log')).text).not.toContain('example.com');
  expect(await run('keys', 'shop.people', '2')).toEqual({ code: 2, text: expect.stringContaining('such as id=7') });
  expect(await run('keys', 'shp.people(id=2)')).toEqual({ code: 1, text: expect.stringContaining('--unlisted') });
});
