import { memoryStore } from 'keytracker';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { check, each } from '../run/timing.js';
import { keyOf, type Place, Team, teamOf, User, valueOf } from '../workload.js';

// Through JSON, so that values share no strings, like those from a database.
const parsed = (value: unknown): unknown => JSON.parse(JSON.stringify(value));
const listOf = <T>(length: number, item: (n: number) => T): T[] => Array.from({ length }, (_, n) => item(n));

const SHAPES = {
  'usual entry': (id: number) => parsed(valueOf(id)),
  number: (id: number) => id,
  text: (id: number) => parsed(String(id).padEnd(4000, 'text ')),
  'wide text': (id: number) => parsed(String(id).padEnd(2000, 'text 語')),
  'small objects': (id: number) => parsed(listOf(100, (n) => ({ x: id + n, y: n + 0.5 }))),
  'names that are ids': (id: number) => parsed(Object.fromEntries(listOf(200, (n) => [`id-${id}-${n}`, n]))),
  'dates and a map': (id: number) => new Map(listOf(40, (n) => [n, new Date(1e12 + id)])),
  binary: (id: number) => Buffer.alloc(2000, id),
};

function heapBytes(): number {
  // Buffers are freed a collection later.
  gc!();
  gc!();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** Fills a bounded store past its bound. */
export async function open(place: Place) {
  return {
    shapes: () => Object.keys(SHAPES),

    /** The bytes that the full store holds. */
    async overfill(shape: string, maxBytes: number) {
      const stores = [memoryStore({ maxEntries: 1e7, maxBytes })];
      // The queue of links has a bound of its own.
      const cache = await connect(place, { stores, linkQueueSize: 1, logger: false, lease: '1m' });
      const make = SHAPES[shape as keyof typeof SHAPES];
      let id = 0;
      const store = () => cache.set(keyOf(id), make(id), { trackers: [User(id), Team(teamOf(id++))] });
      await store();
      const empty = heapBytes();
      // `has` counts as a use, so it asks for another of the first keys each time.
      for (let round = 0; round === 0 || (await cache.has(keyOf(round))); round++) await each(1000, 500, store);
      check(await cache.has(keyOf(id - 1)), `The last ${shape} was not stored`);
      const full = heapBytes();
      await cache.close();
      return full - empty;
    },
  };
}

serve(open);
