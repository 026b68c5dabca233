import {
  ANY_VALUE,
  type ClaimBoard,
  describe,
  discardAt,
  type Entry,
  messageOf,
  type SharedTier,
  type StoreContext,
} from '@keytracker/core';
import { LRUCache } from 'lru-cache';
import { CallGuard, FAILED } from './call-guard.js';
import { ClassLearner } from './class-learner.js';
import { claimsIn } from './driver-claims.js';
import { decodeEntry, decodeHeader, encodeEntry, holdsHeader, prefixesOfWrite, type StandIn } from './entry-format.js';
import { Gatherer } from './gatherer.js';
import type { ConnectedDriver, StoredWrite } from './store-driver.js';
import type { KeyOf } from './store-keys.js';

const BATCH_ITEMS = 500;
const BATCH_BYTES = 8 * 1024 * 1024;
/** What an item of a batch costs besides its text, in bytes that would take as long. */
const ITEM_BYTES = 4096;
const LARGE_BYTES = 256 * 1024;
/** The first is enough for an entry with some ten trackers. One whose header passes the last is read whole. */
const HEADER_BYTES = [1024, 32 * 1024];
/** Servers refuse an infinite or absurd time to live. */
const MAX_TTL_MS = 10 * 365 * 86_400_000;

type Found = (Entry | undefined)[] | 'failed';
type Item = Parameters<ConnectedDriver['set']>[0][number];
type Texts = readonly (string | undefined | null)[];

/** Entries as versioned text in any driver. Redis, Keyv and custom stores differ only in their driver. */
export class DriverTier implements SharedTier {
  readonly kind = 'shared';
  readonly claims: ClaimBoard | undefined;
  readonly #driver: ConnectedDriver;
  readonly #context: StoreContext;
  readonly #keyOf: KeyOf;
  readonly #timeoutMs: number;
  readonly #guard: CallGuard;
  /** A read cannot know how much is coming, so it goes by the size last seen, even in an answer that came too late. */
  readonly #largeSizes = new LRUCache<string, number>({ max: 500 });
  readonly #reads: Gatherer<string, Found>;
  readonly #writes: Gatherer<Item, boolean>;
  readonly #classes: ClassLearner;
  #closing: Promise<void> | undefined;

  constructor(driver: ConnectedDriver, context: StoreContext, keyOf: KeyOf, timeoutMs: number) {
    this.#driver = driver;
    this.#context = context;
    this.#keyOf = keyOf;
    this.#timeoutMs = timeoutMs;
    this.#classes = new ClassLearner(context);
    this.#reads = new Gatherer((slots) => this.#getAll(slots, this.#classes.noteUnknown), BATCH_ITEMS);
    this.#writes = new Gatherer((items) => this.#write(items), BATCH_ITEMS * ITEM_BYTES);
    this.#guard = new CallGuard(driver, timeoutMs, (operation, error) => context.report(operation, error));
    this.claims = claimsIn(driver, this.#guard, keyOf);
  }

  get(slots: readonly string[]): Promise<Found> {
    this.#writes.flush();
    if (slots.length !== 1 || !this.#driver.sharesCalls) return this.#getAll(slots, this.#classes.noteUnknown);
    const index = this.#reads.nextIndex;
    return this.#reads.add(slots[0]!, 1).then((found) => (found === 'failed' ? found : [found[index]]));
  }

  inspect(slots: readonly string[]): Promise<Found> {
    return this.#getAll(slots, () => ANY_VALUE);
  }

  async inspectHeaders(slots: readonly string[]): Promise<Found> {
    const entries: (Entry | undefined)[] = [];
    for (const keys of inBatches(slots.map(this.#keyOf))) {
      const starts = await this.#readStarts(keys, HEADER_BYTES);
      if (starts === FAILED) return 'failed';
      for (const start of starts) entries.push(this.#decode(decodeHeader, start, slots[entries.length]!));
    }
    return entries;
  }

  async #getAll(slots: readonly string[], standIn: StandIn): Promise<Found> {
    const entries: (Entry | undefined)[] = [];
    for (const keys of inBatches(slots.map(this.#keyOf))) {
      const texts = await this.#read('get', keys);
      if (texts === FAILED) return 'failed';
      for (const text of texts) entries.push(this.#decode(decodeEntry, text, slots[entries.length]!, standIn));
    }
    return entries;
  }

  set(entries: readonly Entry[]): Promise<boolean> {
    this.#reads.flush();
    const items = this.#encode(entries);
    if (items?.length === 1 && this.#driver.sharesCalls) return this.#writes.add(items[0]!, bytesOf(items[0]!));
    this.#writes.flush();
    return items === undefined ? Promise.resolve(false) : this.#writeAll(items);
  }

  async delete(items: readonly { slot: string; id?: string }[]): Promise<boolean> {
    this.#reads.flush();
    this.#writes.flush();
    const driver = this.#driver;
    const keys = items.filter(({ id }) => id === undefined).map(({ slot }) => this.#keyOf(slot));
    const writes = items.flatMap(({ slot, id }) =>
      id === undefined ? [] : { key: this.#keyOf(slot), prefixes: prefixesOfWrite(id) },
    );
    for (const batch of inBatches(keys)) if (!(await this.#remove(batch, () => driver.delete(batch)))) return false;
    for (const batch of inBatches(writes)) if (!(await this.#removeWrites(batch))) return false;
    return true;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#reads.flush();
    this.#writes.flush();
    await this.#guard.close();
    // A guard of its own: the driver must be told to close even while the breaker is open.
    const guard = new CallGuard(this.#driver, this.#timeoutMs, (_, error) => this.#context.report('connection', error));
    await guard.run('delete', 0, async () => this.#driver.close?.());
    await guard.close();
  }

  async #writeAll(items: readonly Item[]): Promise<boolean> {
    for (const batch of inBatches(items, ({ value }) => value.length)) if (!(await this.#write(batch))) return false;
    return true;
  }

  async #write(batch: readonly Item[]): Promise<boolean> {
    const bytes = batch.reduce((sum, item) => sum + bytesOf(item), 0);
    return (await this.#guard.run('set', bytes, async () => this.#driver.set(batch))) !== FAILED;
  }

  #read(operation: 'get' | 'delete', keys: readonly string[]): Promise<Texts | typeof FAILED> {
    const large = this.#largeSizes;
    const bytes = keys.reduce((sum, key) => sum + ((large.size > 0 && large.get(key)) || ITEM_BYTES), 0);
    return this.#guard.run(operation, bytes, async () => {
      const texts = await this.#driver.get(keys);
      if (!Array.isArray(texts) || texts.length !== keys.length) {
        throw new TypeError(`The driver's get must return an array with one item for each of its ${keys.length} keys`);
      }
      keys.forEach((key, index) => this.#noteSize(key, texts[index]));
      return texts;
    });
  }

  /** Enough of each text to hold its header, trying these lengths in turn. */
  async #readStarts(keys: readonly string[], [bytes, ...longer]: readonly number[]): Promise<Texts | typeof FAILED> {
    const driver = this.#driver;
    if (bytes === undefined || driver.getStarts === undefined) return this.#read('get', keys);
    const starts = await this.#guard.run('get', keys.length * (bytes + ITEM_BYTES), () =>
      driver.getStarts!(keys, bytes),
    );
    if (starts === FAILED) return FAILED;
    if (starts === 'unsupported') return this.#read('get', keys);
    const isCut = starts.map((start) => start !== null && !holdsHeader(start));
    if (!isCut.includes(true)) return starts;
    const more = await this.#readStarts(
      keys.filter((_, index) => isCut[index]),
      longer,
    );
    let next = 0;
    return more === FAILED ? FAILED : starts.map((start, index) => (isCut[index] ? more[next++] : start));
  }

  async #removeWrites(writes: readonly StoredWrite[]): Promise<boolean> {
    const driver = this.#driver;
    if (driver.deleteWrites) {
      const done = await this.#guard.run('delete', writes.length * ITEM_BYTES, () => driver.deleteWrites!(writes));
      if (done !== 'unsupported') return done !== FAILED;
    }
    const keys = writes.map(({ key }) => key);
    const texts = await this.#read('delete', keys);
    if (texts === FAILED) return false;
    const matching = keys.filter((_, index) => {
      const text = texts[index];
      return typeof text === 'string' && writes[index]!.prefixes.some((prefix) => text.startsWith(prefix));
    });
    return matching.length === 0 || this.#remove(matching, () => driver.delete(matching));
  }

  async #remove(batch: readonly unknown[], work: () => Promise<unknown>): Promise<boolean> {
    return (await this.#guard.run('delete', batch.length * ITEM_BYTES, async () => work())) !== FAILED;
  }

  /** All at once, because the client goes on changing an entry's position. */
  #encode(entries: readonly Entry[]): Item[] | undefined {
    const now = this.#context.now();
    try {
      return entries.map((entry) => {
        const key = this.#keyOf(entry.slot);
        this.#classes.learnFrom(entry);
        const value = encodeEntry(entry, this.#context.app);
        this.#noteSize(key, value);
        // One that has expired already is still written, since it must replace the entry before it.
        return { key, value, ttl: Math.max(1, Math.min(MAX_TTL_MS, Math.ceil(discardAt(entry) - now))) };
      });
    } catch (error) {
      this.#context.report('set', error);
      return undefined;
    }
  }

  #decode(decode: typeof decodeEntry, text: unknown, slot: string, standIn?: StandIn): Entry | undefined {
    if (text === undefined || text === null) return undefined;
    try {
      return decode(text, this.#context.app, slot, standIn);
    } catch (error) {
      // JSON.parse quotes its input, and values must stay out of events.
      const cause = (error as Error).name === 'SyntaxError' ? 'it is ill-formed' : messageOf(error);
      this.#context.report('decode', new Error(`The entry for ${describe(slot)} is corrupt: ${cause}`));
      return undefined;
    }
  }

  #noteSize(key: string, text: unknown): void {
    if (typeof text === 'string' && text.length > LARGE_BYTES) this.#largeSizes.set(key, text.length);
    else if (this.#largeSizes.size > 0) this.#largeSizes.delete(key);
  }
}

function bytesOf({ value }: Item): number {
  return value.length + ITEM_BYTES;
}

function inBatches<T>(items: readonly T[], sizeOf: (item: T) => number = () => 0): T[][] {
  const batches: T[][] = [];
  let batch: T[] | undefined;
  let bytes = 0;
  for (const item of items) {
    if (batch === undefined || batch.length === BATCH_ITEMS || bytes >= BATCH_BYTES) {
      batches.push((batch = []));
      bytes = 0;
    }
    batch.push(item);
    bytes += sizeOf(item);
  }
  return batches;
}
