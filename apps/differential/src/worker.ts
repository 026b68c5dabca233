import { setTimeout as sleep } from 'node:timers/promises';
import { createKeyTracker } from 'keytracker';
import { trackSql } from 'keytracker/pg';
import pg from 'pg';
import { answerOf, attempt } from './answers.js';
import { serve } from './borrowed.js';
import type { Statement } from './generate/values.js';

export interface Assignment {
  readonly app: string;
  readonly registry: string;
  readonly url: string;
  readonly reads: readonly Statement[];
}

export interface Reading {
  readonly answer: string;
  readonly hit: boolean;
}

/** One process of an app. It names no tracker and invalidates nothing. */
export async function open({ app, registry, url, reads }: Assignment) {
  // Long, so that a busy machine does not turn hits into misses.
  const cache = await createKeyTracker({ app, registry, lease: '20s', ttl: '1h', requireRegistry: true });
  const tracking = await trackSql(cache, { url });
  const pool = new pg.Pool({ connectionString: url, max: 3 });

  async function read(index: number, delay = 0): Promise<Reading> {
    let hit = true;
    const answer = await cache.getOrSet(`read/${index}`, async () => {
      hit = false;
      const result = await pool.query(reads[index]!.text, reads[index]!.values);
      if (delay > 0) await sleep(delay);
      return answerOf(result);
    });
    return { answer, hit };
  }

  return {
    /** All begin in one tick, so that a late invalidation has no time to arrive. */
    readAll: (): Promise<Reading[]> => Promise.all(reads.map((_, index) => read(index))),
    /** Starts fills that race with the writes, and that may still be running when those have resolved. */
    race(indexes: readonly number[]): void {
      for (const index of indexes) void read(index, index % 20);
    },
    async write(statements: readonly Statement[]): Promise<number> {
      const client = await pool.connect();
      return attempt(client, statements).finally(() => client.release());
    },
    async close(): Promise<void> {
      await pool.end();
      await tracking.close();
      await cache.close();
    },
  };
}

serve(open);
