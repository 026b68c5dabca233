import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import type { Pace } from '../protocol.js';
import { range } from '../random.js';
import type { ReadWay } from '../workload.js';
import type { Context, Value } from './context.js';
import type { Slot } from './keys.js';
import { OriginDown } from './reads.js';

const PAUSE_WITHOUT_HITS_MS = 250;

/** Keys that get whole requests by chance. Each lane has its own share, so that a slow one holds no other up. */
export interface Lane {
  readonly ways: readonly ReadWay[];
  readonly request: (slot: Slot) => Promise<unknown>;
  readonly requestsARound: number;
  readonly mostAtOnce: number;
  /** A plain `get` finds its keys, so every pass reads them too. */
  readonly scanned?: boolean;
}

interface Traffic extends Lane {
  readonly slots: readonly Slot[];
  underWay: number;
}

/** Passes over the keys that `get` finds again and again, so that a stale entry is seen however briefly it lives. */
export class Reader {
  readonly #context: Context;
  readonly #slots: readonly Slot[];
  /** Passes leave these out, so that a slow machine does not count one miss many times. */
  readonly #refilling = new Set<Slot>();
  readonly #lanes: readonly Traffic[];

  constructor(context: Context, lanes: readonly Lane[]) {
    this.#context = context;
    const slotsOf = (ways: readonly ReadWay[]): Slot[] => ways.flatMap((way) => context.slots[way]);
    this.#slots = slotsOf(lanes.flatMap(({ ways, scanned }) => (scanned ? ways : [])));
    this.#lanes = lanes.map((lane) => ({ ...lane, slots: slotsOf(lane.ways), underWay: 0 }));
  }

  async keepReading({ pauseMs, passesARound }: Pace): Promise<never> {
    for (let pass = 0; ; pass++) {
      const slots = this.#slots.filter((slot) => !this.#refilling.has(slot) && !this.#context.reserved.has(slot));
      const missing = await this.scan(slots);
      // Misses prove nothing, so during an outage they get little of the machine: only the chance requests probe.
      const outage = missing.length === slots.length;
      // At once, so that fills race with the writes that come next.
      if (!outage) for (const slot of missing) void this.#refill(slot);
      if (outage || pass % passesARound === 0) {
        for (const lane of this.#lanes) for (let n = 0; n < lane.requestsARound; n++) void this.#requestByChance(lane);
      }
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

  async #requestByChance(lane: Traffic): Promise<void> {
    if (lane.underWay >= lane.mostAtOnce) return;
    lane.underWay++;
    await this.#request(this.#context.random.pick(lane.slots));
    lane.underWay--;
  }

  /** No fault may fail a read: only its own fill may. */
  async #request(slot: Slot): Promise<void> {
    if (this.#context.reserved.has(slot)) return;
    const { request } = this.#lanes.find(({ ways }) => ways.includes(slot.way))!;
    await this.#context.attempt(request(slot), (error) => error instanceof OriginDown);
  }
}
