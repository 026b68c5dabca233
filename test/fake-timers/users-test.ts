// A user's test of time. It is bundled as CommonJS, and run under each kind of fake timers.
import assert from 'node:assert/strict';
import { createKeyTracker, memoryStore, param, tracker } from 'keytracker';
import { redisStore } from 'keytracker/redis';

export interface Setting {
  registry: string;
  schema: string;
  /** Redis is then the only store. */
  redis?: string;
}

export interface Timers {
  beforeClient(): void;
  afterClient(): void;
  advance(milliseconds: number): void;
  /** Installs them afresh, as the next test would. */
  again(): void;
  pending(): number;
}

const Book = tracker('Book', { params: [param.int('id')] });
const HOUR = 3_600_000;

export async function run({ redis, ...setting }: Setting, timers: Timers) {
  const warnings: string[] = [];
  const logger = { warn: (message: string) => void warnings.push(message) };
  const open = () => {
    const stores = [redis ? redisStore(redis, { timeout: '20s' }) : memoryStore()];
    return createKeyTracker({ ...setting, app: 'books', lease: '30s', logger, stores });
  };
  timers.beforeClient();
  const [cache, other] = [await open(), await open()];
  try {
    timers.afterClient();
    const read = (id: number, origin: string, ttl: number) =>
      cache.getOrSet(`/books/${id}`, () => (Book(id), origin), { ttl });

    await read(1, 'old', 10 * HOUR);
    await read(2, 'old', HOUR);
    timers.advance(HOUR - 1);
    assert.equal(cache.stats().lease.held, true);
    assert.deepEqual([await read(1, 'new', HOUR), await read(2, 'new', HOUR)], ['old', 'old']);
    timers.advance(1);
    assert.deepEqual([await read(1, 'new', HOUR), await read(2, 'new', HOUR)], ['old', 'new']);

    await other.invalidate(Book(1));
    assert.deepEqual([await read(1, 'new', HOUR), await read(2, 'newer', HOUR)], ['new', 'new']);
    assert.equal((await cache.keys(Book(1))).length, 1);

    timers.again();
    assert.equal(await cache.set('short', 1, { ttl: '1m' }), true);
    assert.equal(await cache.get('short'), 1);
    timers.advance(60_000);
    assert.equal(await cache.get('short'), undefined);
    await cache.delete('/books/1');
    assert.equal(await cache.get('/books/1'), undefined);
    // Or a test's `runAllTimers()` would never end.
    if (!redis) assert.equal(timers.pending(), 0);
  } finally {
    await Promise.all([cache.close(), other.close()]);
  }
  assert.deepEqual(warnings, []);
  return cache.stats().misses.unavailable;
}
