import { expect, test } from '@jest/globals';
import pg from 'pg';
import { compile } from '../../libs/registry/src/connection/statement.js';
import { readDerived, sampleKeys } from '../../libs/registry/src/operations/sql/entries.js';
import { linkedEntries } from '../../libs/registry/src/sql/links.js';
import { searchEntries } from '../../libs/registry/src/sql/search-entries.js';
import { useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';

const organization = useOrganization();

const COHORT = '00000000-0000-0000-0000-000000000007';
const PAGE = 200;
const SUBJECTS = { tracker: 'Users()', prefix: '', derived: '', cohort: COHORT };

const fill = (app: string, trackers: string) => `
  insert into entries (app, id, position, started_at, created_at, expires_at, derived, cohort, write_id, key, cache, variant, trackers)
  select '${app}', gen_random_uuid(), 0, now(), now(), now() + interval '1 hour', true, '${COHORT}', n, '/users/' || n, '', '[]', ${trackers}
  from generate_series(1, 12000) n;`;

/** The most rows that the statement reads of either table. */
async function rowsRead(statement) {
  const client = new pg.Client(registryUrl());
  await client.connect();
  try {
    const { sql, parameters } = compile(statement, organization.schema);
    await client.query('begin');
    await client.query(sql, [...parameters]);
    const { rows } = await client.query(
      'select max(seq_tup_read + idx_tup_fetch)::int from pg_stat_xact_user_tables where schemaname = $1',
      [organization.schema],
    );
    return rows[0].max;
  } finally {
    await client.end();
  }
}

test.each([
  ['has no statistics', ''],
  ['has statistics of another app only', `${fill('other', `array['User(' || n || ')']`)} analyze entries, links;`],
])("a page of an app's entries costs only its own rows, where the registry %s", async (_, before) => {
  await (await organization.open()).close();
  await organization.query(`alter table entries set (autovacuum_enabled = off);
    alter table links set (autovacuum_enabled = off); ${before} ${fill('books', `array['Users()']`)}`);
  const read = {
    keys: await rowsRead(linkedEntries('Users()', PAGE, undefined)),
    sample: await rowsRead(sampleKeys('books', PAGE)),
    preview: await rowsRead(readDerived(['books'], PAGE)),
  };
  for (const [by, subject] of Object.entries(SUBJECTS)) {
    read[by] = await rowsRead(searchEntries('books', [{ by, subject }], PAGE));
  }
  expect(read).toEqual({
    keys: PAGE,
    sample: PAGE,
    preview: PAGE,
    tracker: PAGE,
    prefix: PAGE,
    derived: PAGE,
    cohort: PAGE,
  });
});
