import type { Entry } from '../entries/entry.js';
import type { Events } from '../events/reporter.js';
import type { Lease } from '../log/lease.js';
import type { LogView } from '../log/log-view.js';
import { digest } from '../log/target.js';
import type { Tiers } from '../stores/tiers.js';
import { attempt } from '../support/attempt.js';
import { messageOf } from '../support/describe.js';
import { Routine } from '../support/routine.js';
import { encodeValue } from '../values/index.js';
import type { Overwrite, OverwriteRegistry } from './overwrite-registry.js';

const LONGEST_PAUSE_MS = 1000;
const MOST_QUEUED_BYTES = 2_000_000;
const BYTES_EACH = 80;
const LARGEST_DIGESTED_VALUE = 4096;
/** Two processes' estimates of the registry's clock differ by up to a round trip. */
const CLOCK_SLACK_MS = 100;
/** Further behind than any position. */
const UNKNOWN = -1e9;

interface OverwriteParts {
  readonly registry: OverwriteRegistry;
  readonly tiers: Pick<Tiers, 'local' | 'shared'>;
  readonly lease: Pick<Lease, 'duration' | 'isHeld'>;
  readonly view: Pick<LogView, 'stamp'>;
  readonly reporter: Events;
  wrote(entry: Entry): boolean;
  /** Keeps a running fill of the slot from storing, if it began before `time`. */
  overtakeFills(slot: string, time: number): void;
}

/** Makes the app's other processes drop their copies in memory of a key that this one has `set`, and the reverse. */
export class Overwrites {
  /** Rises with each batch that is heard of, so that a read of a shared store can tell that it may be overtaken. */
  heard = 0;
  readonly #parts: OverwriteParts;
  readonly #pause: number;
  readonly #announcer = new Routine(() => this.#announce());
  readonly #reader = new Routine(() => this.#read());
  #queued: Map<string, Overwrite> | 'all' = new Map();
  #queuedBytes = 0;
  #epoch: string | undefined;
  #position = UNKNOWN;

  constructor(parts: OverwriteParts) {
    this.#parts = parts;
    this.#pause = Math.min(parts.lease.duration / 3, LONGEST_PAUSE_MS);
  }

  async start(): Promise<void> {
    this.#epoch = this.#parts.view.stamp?.epoch;
    if (this.#parts.tiers.local.length > 0) await this.#reader.run();
  }

  /** Call it once the shared stores have the write, as the others will look there. */
  add({ slot, id, createdAt, value, bytes }: Pick<Entry, 'slot' | 'id' | 'createdAt' | 'value' | 'bytes'>): void {
    this.#announcer.plan(this.#pause / 10);
    if (this.#queued === 'all') return;
    if (!this.#queued.has(slot)) this.#queuedBytes += slot.length + BYTES_EACH;
    if (this.#queuedBytes > MOST_QUEUED_BYTES) this.#queued = 'all';
    else this.#queued.set(slot, [slot, id, createdAt, this.#digestOf({ value, bytes })]);
  }

  /** Also those that are on their way from a shared store. */
  dropAllCopies(): void {
    this.heard++;
    for (const tier of this.#parts.tiers.local) for (const slot of tier.slots()) tier.delete(slot);
  }

  async stop(): Promise<void> {
    if (this.#parts.lease.isHeld()) await this.#announcer.run();
    await Promise.all([this.#announcer.stop(), this.#reader.stop()]);
  }

  async #announce(): Promise<number | undefined> {
    const queued = this.#queued;
    if (queued !== 'all' && queued.size === 0) return undefined;
    if (!this.#parts.lease.isHeld()) return this.#pause;
    this.#queued = new Map();
    this.#queuedBytes = 0;
    try {
      await this.#parts.registry.announce(queued === 'all' ? queued : [...queued.values()]);
      return this.#pause / 10;
    } catch (error) {
      this.#queued = 'all';
      return this.#failed(error);
    }
  }

  async #read(): Promise<number> {
    const { registry, lease, view } = this.#parts;
    if (!lease.isHeld()) return this.#pause;
    // A new epoch may have begun the count again.
    if (this.#epoch !== view.stamp?.epoch) [this.#epoch, this.#position] = [view.stamp?.epoch, 0];
    try {
      const { position, overwrites } = await registry.read(this.#position);
      this.#position = position;
      if (overwrites === 'all') this.dropAllCopies();
      else for (const overwrite of overwrites) this.#apply(overwrite);
      return this.#pause;
    } catch (error) {
      return this.#failed(error);
    }
  }

  #apply(overwrite: Overwrite): void {
    const [slot, , createdAt] = overwrite;
    const { tiers, wrote, overtakeFills } = this.#parts;
    this.heard++;
    overtakeFills(slot, createdAt + CLOCK_SLACK_MS);
    for (const tier of tiers.local) {
      const copy = tier.peek(slot);
      if (copy === undefined || !this.#replaces(overwrite, copy)) continue;
      tier.delete(slot);
      // It may have taken that write's place in the shared store, and the writer still holds its own.
      if (tiers.shared.length > 0 && wrote(copy) && copy.createdAt > createdAt - CLOCK_SLACK_MS) this.add(copy);
    }
  }

  #replaces([, id, createdAt, valueDigest]: Overwrite, copy: Entry): boolean {
    if (copy.id === id) return false;
    // A shared store decides which write came last, and is cheap to ask.
    if (this.#parts.tiers.shared.length > 0) return true;
    return (
      copy.startedAt < createdAt + CLOCK_SLACK_MS && (valueDigest === null || valueDigest !== this.#digestOf(copy))
    );
  }

  /** So that processes that each warm their own memory with the same values do not empty one another's. */
  #digestOf({ value, bytes }: Pick<Entry, 'value' | 'bytes'>): string | null {
    if (this.#parts.tiers.shared.length > 0 || bytes > LARGEST_DIGESTED_VALUE) return null;
    return attempt(() => digest(encodeValue(value)).slice(0, 16)) ?? null;
  }

  /** An outage is reported by those who need the registry more. */
  #failed(error: unknown): number {
    const { code } = ((error as Error).cause ?? {}) as { code?: unknown };
    if (typeof code !== 'string' || !code.startsWith('42')) return this.#pause;
    const advice = "set() cannot reach other processes' copies in memory. Run keytracker migrate, and check the grants";
    this.#parts.reporter.warnOnce(`${advice}: ${messageOf(error)}`, advice);
    return 30_000;
  }
}
