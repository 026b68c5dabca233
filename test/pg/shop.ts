import { afterAll, afterEach, beforeAll, beforeEach } from '@jest/globals';
import { createKeyTracker, type KeyTracker } from 'keytracker';
import { trackSql } from 'keytracker/pg';
import pg from 'pg';
import { createDatabase, registryUrl, uniqueSchema } from '../support/postgres.js';

export const PEOPLE = 'create table people (id int primary key, name text not null)';
export const FILL_PEOPLE = "insert into people select id, 'old ' || id from generate_series(1, 200) id";
export const NAME_OF = 'select name from people where id = $1';
export const RENAME = 'update people set name = $2 where id = $1';

/** One database for the file, and a client that tracks it. Without `track`, each test has a new client. */
export function useShop({ track = true } = {}) {
  const cleanups: (() => unknown)[] = [];
  const schema = uniqueSchema();
  let lastId = 0;
  const shop = {
    url: '',
    cache: undefined as KeyTracker,
    warnings: [] as string[],
    /** A row that no test has used. */
    nextId: () => ++lastId,
    later: (cleanup: () => unknown) => void cleanups.push(cleanup),
    pool(options: pg.PoolConfig = {}) {
      const pool = new pg.Pool({ connectionString: shop.url, ...options });
      shop.later(() => pool.end());
      return pool;
    },
    async client(options: pg.ClientConfig = {}) {
      const client = new pg.Client({ connectionString: shop.url, ...options });
      shop.later(() => client.end());
      return client.connect();
    },
    /** A cached read of one name. */
    nameOf: (db, id: number) =>
      shop.cache.getOrSet(`name:${id}`, async () => (await db.query(NAME_OF, [id])).rows[0]?.name ?? null),
    isCached: (id: number) => shop.cache.has(`name:${id}`),
  };
  beforeAll(async () => {
    shop.url = await createDatabase();
    await (await shop.client()).query(`${PEOPLE}; ${FILL_PEOPLE}`);
    if (track) await open().then(() => trackSql(shop.cache, { url: shop.url, name: 'shop' }));
  });
  async function open() {
    const logger = { warn: (message) => void shop.warnings.push(message) };
    const options = { app: 'shop', registry: registryUrl(), schema, lease: '20s', logger };
    shop.cache = await createKeyTracker(options);
  }
  beforeEach(async () => {
    if (!track) await open().then(() => shop.later(() => shop.cache.close()));
    shop.warnings.length = 0;
  });
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });
  afterAll(() => shop.cache.close());
  return shop;
}
