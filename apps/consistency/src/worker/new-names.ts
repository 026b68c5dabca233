// Keys whose tracker gets a new name every few seconds. Each process takes the name up at a moment of its own, so it
// meets entries and invalidations from while nobody was telling it of that name, or waiting for it.
import { setTimeout as sleep } from 'node:timers/promises';
import { param, type Tracker, tracker } from 'keytracker';
import { now } from '../clock.js';
import { ROW_COUNTS, rowOf } from '../workload.js';
import { type Context, valueOf } from './context.js';
import type { Slot } from './keys.js';
import type { Lane } from './reader.js';

const PERIOD_MS = 2000;

interface Period {
  readonly number: number;
  readonly Guest: Tracker<[id: number]>;
  readonly joinsAt: number;
}

export class NewNames implements Lane {
  readonly ways = ['new-name'] as const;
  readonly requestsARound = 2;
  readonly mostAtOnce = 4;
  readonly #context: Context;
  #period: Period | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  readonly request = async (slot: Slot): Promise<unknown> => {
    const context = this.#context;
    const began = now();
    const { number, Guest, joinsAt } = this.#periodAt(began);
    // The last row is read seldom, so that its dead entries are still there when a process takes the name up.
    if (began < joinsAt || (slot.n === ROW_COUNTS.guest - 1 && began > joinsAt + 100)) return;
    const fill = async (): Promise<ReturnType<typeof valueOf>> => {
      const versions = await context.load(rowOf('guest', slot.n));
      Guest(slot.n);
      return valueOf(slot, versions);
    };
    const read = context.cache.run(() => context.cache.getOrSet(`${slot.key}/${number}`, fill, { ttl: '20s' }));
    return context.observe(slot, began, await read);
  };

  /** Earlier periods' keys are no longer read, and later ones are filled after the change. */
  async write(): Promise<void> {
    const { origin, random, cache } = this.#context;
    await sleep(random.between(0, 600));
    const promised = this.#context.beginWrite('new-name');
    const n = random.below(ROW_COUNTS.guest);
    const versions = await origin.write([rowOf('guest', n)]);
    await cache.invalidate(this.#periodAt(now()).Guest(n));
    promised(versions);
  }

  #periodAt(time: number): Period {
    const number = Math.floor(time / PERIOD_MS);
    if (this.#period?.number === number) return this.#period;
    const Guest = tracker(`Guest${number}`, { params: [param.int('id')] });
    return (this.#period = { number, Guest, joinsAt: (number + this.#context.random.next()) * PERIOD_MS });
  }
}
