import { expect, test } from '@jest/globals';
import { PassThrough } from 'node:stream';
import { Terminal } from '../../apps/cli/src/output/terminal.js';
import { run } from '../../apps/cli/src/program.js';
import { present } from '../support/organization.js';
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

test('a tag from SQL can be invalidated by hand', async () => {
  await shop.sql(PEOPLE);
  const app = await shop.track();
  const keys = ['shop.people(id=1)', 'shop.people(id=2)'];
  await app.hold(...keys);
  const registry = ['--registry', registryUrl(), '--schema', shop.organization.schema];
  expect(await cli('invalidate', keys[0]!, '--unlisted', ...registry)).toMatchObject({ code: 0 });
  expect(await present(app.cache, keys)).toEqual([keys[1]]);
});
