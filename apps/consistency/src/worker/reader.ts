import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import { range } from '../random.js';
import type { Context, Value } from './context.js';
import type { Slot } from './keys.js';
import { OriginDown, request } from './reads.js';

const CHANCE_REQUESTS_A_PASS = 12;
const MOST_CHANCE_REQUESTS = 24;
const PAUSE_WITHOUT_HITS_MS = 250;

/** Passes over all the keys again and again, so that a stale entry is seen however briefly it lives. */
export class Reader {
  readonly #context: Context;
  readonly #slots: readonly Slot[];
  /** Passes leave these out, so that a slow machine does not count one miss many times. */
  readonly #refilling = new Set<Slot>();
  #chanceRequests = 0;

  constructor(context: Context) {
    this.#context = context;
    this.#slots = Object.values(context.slots).flat();
  }

  async keepReading(pauseMs: number): Promise<never> {
    for (;;) {
      const slots = this.#slots.filter((slot) => !this.#refilling.has(slot));
      const missing = await this.scan(slots);
      // Misses prove nothing, so during an outage they get little of the machine: only the chance requests probe.
      const outage = missing.length === slots.length;
      // At once, so that fills race with the writes that come next.
      if (!outage) for (const slot of missing) void this.#refill(slot);
      for (let n = 0; n < CHANCE_REQUESTS_A_PASS; n++) void this.#requestByChance();
      await sleep(outage ? PAUSE_WITHOUT_HITS_MS : pauseMs);
    }
  }

  /** Reads without filling, so that no slow fill holds it up. Gives the slots that missed. */
  scan(slots = this.#slots): Promise<Slot[]> {
    const context = this.#context;
    const single = slots.filter(({ way }) => way !== 'doc');
    const batch = slots.filter(({ way }) => way === 'doc');
    return context.cache.run(async () => {
      const began = now();
      const many = context.cache.getMany<Value>(batch.map(({ key }) => key));
      const values = await Promise.all([
        ...single.map((slot) => context.get(slot)),
        ...batch.map(async (slot, index) => context.observe(slot, began, (await many)[index])),
      ]);
      return [...single, ...batch].filter((_, index) => values[index] === undefined);
    });
  }

  /** Often with company, which shares the flight or races with it. */
  async #refill(slot: Slot): Promise<void> {
    const { random } = this.#context;
    this.#refilling.add(slot);
    const company = range(random.skewedBelow(3)).map(() =>
      sleep(random.skewedBelow(40)).then(() => this.#request(slot)),
    );
    await Promise.all([this.#request(slot), ...company]);
    this.#refilling.delete(slot);
  }

  async #requestByChance(): Promise<void> {
    if (this.#chanceRequests >= MOST_CHANCE_REQUESTS) return;
    this.#chanceRequests++;
    await this.#request(this.#context.random.pick(this.#slots));
    this.#chanceRequests--;
  }

  /** No fault may fail a read: only its own fill may. */
  #request(slot: Slot): Promise<boolean> {
    return this.#context.attempt(request(this.#context, slot), (error) => error instanceof OriginDown);
  }
}
