import { discardAt, type Entry } from '../entries/entry.js';
import type { Events } from '../events/reporter.js';
import { NO_VALUE } from '../log/coverage.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import type { Settings } from '../settings/settings.js';
import type { Tiers } from '../stores/tiers.js';
import { Routine } from '../support/routine.js';
import type { EntryRecord, LinkRegistry } from './link-registry.js';

const DELAY_MS = 10;
const BATCH_WEIGHT = 1000;

type Queued = EntryRecord & { readonly value: typeof NO_VALUE };

interface LinkQueueParts {
  readonly settings: Pick<Settings, 'linkQueueSize' | 'pollInterval'>;
  readonly links: Pick<LinkRegistry, 'link' | 'unlink'>;
  readonly view: Pick<LogView, 'isKnownDead'>;
  readonly clock: Clock;
  readonly tiers: Pick<Tiers, 'delete'>;
  readonly reporter: Events;
}

/** Writes links behind the request, in batches. When full it drops them, which no read can notice. */
export class LinkQueue {
  readonly #parts: LinkQueueParts;
  readonly #routine = new Routine(() => this.#writeBatch());
  readonly #queued = new Map<string, Queued>();
  #weight = 0;
  #dropped = 0;
  #failing = false;

  constructor(parts: LinkQueueParts) {
    this.#parts = parts;
  }

  get size(): number {
    return this.#queued.size;
  }

  add(entry: Entry): void {
    // Overwriting a field that the spread has made keeps V8's fast way of copying.
    const record = { ...entry };
    record.value = NO_VALUE;
    this.#enqueue(record as Queued);
    this.#routine.plan(DELAY_MS);
  }

  /** Resolves once what is queued now is written, or the registry has failed. */
  async flush(): Promise<void> {
    // Bounded, since writes may go on.
    for (let batches = Math.ceil(this.#weight / BATCH_WEIGHT); batches >= 0; batches--) {
      await this.#routine.run();
      if (this.#failing) return;
    }
  }

  async stop(): Promise<void> {
    await this.flush();
    await this.#routine.stop();
  }

  #enqueue(record: Queued): void {
    const older = this.#queued.get(record.slot);
    const growth = weightOf(record) - (older === undefined ? 0 : weightOf(older));
    if (growth > 0 && this.#weight > 0 && this.#weight + growth > this.#parts.settings.linkQueueSize) {
      this.#dropped++;
      return;
    }
    this.#queued.set(record.slot, record);
    this.#weight += growth;
  }

  async #writeBatch(): Promise<number | undefined> {
    const { links, reporter, settings } = this.#parts;
    const batch = this.#takeBatch();
    try {
      if (batch.length > 0) await links.link(batch);
      this.#failing = false;
      await this.#removeOvertaken(batch);
    } catch (error) {
      this.#failing = true;
      for (const record of batch) if (!this.#queued.has(record.slot)) this.#enqueue(record);
      reporter.emit({ type: 'registry-error', operation: 'writing links', error });
    }
    if (this.#dropped > 0) reporter.emit({ type: 'links-dropped', count: this.#dropped });
    this.#dropped = 0;
    if (this.#queued.size === 0) return undefined;
    return this.#failing ? settings.pollInterval : this.#weight >= BATCH_WEIGHT ? 0 : DELAY_MS;
  }

  #takeBatch(): Queued[] {
    const now = this.#parts.clock.now();
    const batch: Queued[] = [];
    let weight = 0;
    for (const record of this.#queued.values()) {
      if (weight >= BATCH_WEIGHT) break;
      this.#queued.delete(record.slot);
      weight += weightOf(record);
      if (discardAt(record) > now) batch.push(record);
    }
    this.#weight -= weight;
    return batch;
  }

  /** The sweeper may have passed an invalidation before these links arrived. It never passes this process's view. */
  async #removeOvertaken(batch: readonly Queued[]): Promise<void> {
    const { view, tiers, links } = this.#parts;
    const dead = batch.filter((record) => view.isKnownDead(record, record));
    if (dead.length > 0 && (await tiers.delete(dead))) await links.unlink(dead);
  }
}

/** An entry with a long key or many trackers counts as several, so that the bound is one on memory too. */
function weightOf({ key, links, sources }: EntryRecord): number {
  return 1 + (key.length >> 9) + ((links.length + (sources === 'many' ? 0 : sources.keys.length)) >> 3);
}
