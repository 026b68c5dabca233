import { setTimeout as sleep } from 'node:timers/promises';
import { memoryStore } from 'keytracker';
import { redisStore } from 'keytracker/redis';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { check, until } from '../run/timing.js';
import { keyOf, type Place, User, valueOf } from '../workload.js';

const ORIGIN_MS = 100;

export type Scopes = 'no scope' | 'one scope' | 'a scope each';

/** Reads one key many times at once, and counts how often it asked the origin. */
export async function open(place: Place) {
  const cache = await connect(place, { stores: [memoryStore(), redisStore(place.redis)] });
  return {
    awaitOutage: () => until('the lease to end', () => !cache.stats().lease.held),

    async originCalls(id: number, reads: number, scopes: Scopes) {
      let calls = 0;
      const load = async () => (calls++, User(id), sleep(ORIGIN_MS, valueOf(id)));
      const read = () => cache.getOrSet(keyOf(id), load);
      const all = () =>
        Promise.all(Array.from({ length: reads }, () => (scopes === 'a scope each' ? cache.run(read) : read())));
      const values = await (scopes === 'one scope' ? cache.run(all) : all());
      check(
        values.every((value) => value.id === id),
        'A read gave another value',
      );
      return calls;
    },
  };
}

serve(open);
