import { type Blog, send, startBlog, workload } from '@blog/app';
import { afterEach, expect, it } from '@jest/globals';
import { KeyTracker } from 'keytracker';
import { Random } from '../../apps/consistency/src/random.js';
import { createDatabase, registryUrl, uniqueSchema } from '../support/postgres.js';

/** Few, with a seed that has every kind of write among them. The benchmark's row `blog` compares hit rates at length. */
const REQUESTS = 400;
const SEED = 4;

const blogs: Blog[] = [];
afterEach(() => Promise.all(blogs.splice(0).map((blog) => blog.close())));

it('answers as it does without a cache, and hits nearly as often as with tags made by hand', async () => {
  const warnings: string[] = [];
  const logger = { warn: (message: string) => void warnings.push(message) };
  const starting = (['none', 'from SQL', 'by hand'] as const).map(async (caching, index) => {
    const options = { app: 'blog', registry: registryUrl(), schema: uniqueSchema(), lease: '15s', ttl: '1h', logger };
    blogs[index] = await startBlog(await createDatabase(), caching, options);
  });
  await Promise.all(starting);

  const random = new Random('blog', SEED);
  const requests = workload(() => random.next());
  const hits = { fromSql: 0, byHand: 0 };
  const written = new Set<string>();
  for (let sent = 0; sent < REQUESTS; sent++) {
    const request = requests.next().value;
    const [plain, fromSql, byHand] = await Promise.all(blogs.map((blog) => send(blog.url, request)));
    expect([200, 201, 404]).toContain(plain.status);
    for (const answer of [fromSql, byHand]) expect({ request, ...answer, hit: false }).toEqual({ request, ...plain });
    hits.fromSql += Number(fromSql.hit);
    hits.byHand += Number(byHand.hit);
    if (request.method !== 'GET') written.add(request.method + request.path.replace(/\d+/, ''));
  }

  expect(written.size).toBe(7);
  expect(hits.byHand).toBeGreaterThan(REQUESTS / 4);
  expect(hits.fromSql).toBeGreaterThan(0.8 * hits.byHand);
  expect(blogs[1].app.get(KeyTracker).stats().refusedWrites.unsafe).toBe(0);
  expect(warnings).toEqual([]);
}, 240_000);
