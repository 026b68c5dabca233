import { expect, it } from '@jest/globals';
import { answerOf } from '../../apps/differential/src/answers.js';
import { World } from '../../apps/differential/src/world.js';
import { loadCatalog } from '../../libs/pg/src/catalog/load-catalog.js';
import { Statements } from '../../libs/pg/src/statements/statements.js';
import { TableTags } from '../../libs/pg/src/tags/table-tags.js';
import { registryUrl } from '../support/postgres.js';

/** For a longer run: KEYTRACKER_SQL_SEEDS=100-200 */
const [first, last] = (process.env.KEYTRACKER_SQL_SEEDS ?? '1-3').split('-').map(Number);
const SEEDS = Array.from({ length: last - first + 1 }, (_, index) => first + index);
const KEYS = { id: 'number', ref: 'number', owner: 'number', amount: 'number', label: 'text', token: 'uuid' };

/** Each row's place and the tags that its change would invalidate, and the catalog that gives such tags. */
async function survey({ client, tables }: World) {
  const coverage = new Map<number, TableTags>();
  const rows: { place: string; tags: string[] }[] = [];
  for (const { name, parts } of tables) {
    const tags = new TableTags('db', { schema: 'public', table: name, keys: Object.entries(KEYS) as any });
    const { rows: oids } = await client.query('select unnest($1::regclass[])::oid as oid', [[name, ...parts]]);
    for (const { oid } of oids) coverage.set(oid, tags);
    for (const row of (await client.query(`select tableoid || ctid::text as place, * from ${name}`)).rows) {
      const keys = Object.keys(KEYS).filter((key) => row[key] != null);
      rows.push({ place: row.place, tags: [tags.anyRow, ...keys.map((key) => tags.value(key, String(row[key]))!)] });
    }
  }
  return { rows, catalog: await loadCatalog(client, 'db', coverage) };
}

/** From here on, the role `pg_read_all_data` sees only the rows whose places are in the setting `test.rows`. */
async function hideRows({ client, tables }: World) {
  for (const name of tables.flatMap((table) => [table.name, ...table.parts])) {
    await client.query(`alter table ${name} enable row level security;
      create policy listed on ${name} using (strpos(current_setting('test.rows'), tableoid || ctid::text) > 0)`);
  }
  for (const view of ['v0', 'v1', 'v2']) await client.query(`alter view ${view} set (security_invoker)`);
  await client.query('set role pg_read_all_data; set jit = off');
}

it.each(SEEDS)('a read gives the same without the rows that it did not tag: seed %d', async (seed) => {
  const world = await World.create(registryUrl(), seed);
  const { client } = world;
  try {
    const { rows, catalog } = await survey(world);
    const statements = await Statements.create();
    statements.use(catalog);
    const cases = [];
    for (const { text, values } of world.reads) {
      const effect = statements.effectOf(text, values, true);
      expect({ text, reads: effect.reads }).toEqual({ text, reads: expect.any(Array) });
      const result = await client.query({ text, values });
      for (const ids of [effect.reads as string[], ...(effect.readsGiven ? [effect.readsGiven(result)] : [])]) {
        const tagged = rows.filter((row) => row.tags.some((tag) => ids.includes(tag)));
        const confined = ids.some((id) => id.endsWith('()') && id !== 'db()' && !ids.includes(id.replace('()', '(*)')));
        cases.push({ text, values, ids, tagged, confined, answer: answerOf(result) });
      }
    }
    expect(cases.filter((it) => it.confined).length).toBeGreaterThan(cases.length / 4);

    await hideRows(world);
    for (const { text, values, ids, tagged, answer } of cases) {
      await client.query("select set_config('test.rows', $1, false)", [tagged.map((row) => row.place).join()]);
      const given = answerOf(await client.query({ text, values }));
      expect({ text, values, ids, answer: given }).toEqual({ text, values, ids, answer });
    }
  } finally {
    await client.end();
  }
});
