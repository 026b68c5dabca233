import type { ReadOptions } from '../api/cache-options.js';
import { addressOf } from '../entries/address.js';
import type { Address } from '../entries/entry.js';
import { isExpired } from '../entries/lifetime.js';
import type { Reporter } from '../events/reporter.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import { currentFrame } from '../scopes/current.js';
import type { UnscopedReads } from '../writing/unscoped-reads.js';
import { describe } from '../support/describe.js';
import { NO_PROVENANCE } from '../writing/provenance.js';
import type { Step, UnscopedMisses } from '../writing/unscoped-misses.js';
import { noteHit, serveHit, valueForCaller } from './hit.js';
import type { EntryLookup, Finding } from './lookup.js';

interface GetParts {
  readonly lookup: EntryLookup;
  readonly view: Pick<LogView, 'stamp'>;
  readonly clock: Clock;
  readonly unscopedMisses: Pick<UnscopedMisses, 'look' | 'found'>;
  readonly unscopedReads: Pick<UnscopedReads, 'begin'>;
  readonly reporter: Pick<Reporter, 'hit' | 'miss'>;
}

/** `get`, `getMany` and `ttl`: the reads that run no fill. A miss is noted for the `set` that may follow. */
export class GetCalls {
  readonly #parts: GetParts;

  constructor(parts: GetParts) {
    this.#parts = parts;
  }

  /** Returns a value at once where it can, and a promise otherwise. */
  get(address: Address): unknown {
    const frame = currentFrame();
    if (frame === undefined) this.#parts.unscopedReads.begin(address.slot);
    const entry = this.#parts.lookup.fresh(address, frame);
    if (entry !== undefined) {
      noteHit(entry, frame, this.#parts.reporter);
      return valueForCaller(entry);
    }
    const looks = this.#look([address]);
    return this.#parts.lookup.find([address]).then(([finding]) => this.#answer(address, finding!, looks?.[0]));
  }

  async getMany(cache: string, keys: readonly string[], options: ReadOptions | undefined): Promise<unknown[]> {
    if (!Array.isArray(keys)) throw new TypeError(`getMany takes a list of keys; got ${describe(keys)}`);
    const addresses = keys.map((key: string) => addressOf(cache, key, options?.variant));
    if (currentFrame() === undefined) for (const { slot } of addresses) this.#parts.unscopedReads.begin(slot);
    const looks = this.#look(addresses);
    const findings = await this.#parts.lookup.find(addresses);
    return addresses.map((address, index) => this.#answer(address, findings[index]!, looks?.[index]));
  }

  /** The milliseconds that the entry has left. It hands no value out, so it tags nothing and is not counted. */
  async timeLeft(address: Address): Promise<number | undefined> {
    if (currentFrame() === undefined) this.#parts.unscopedReads.begin(address.slot);
    const [{ entry }] = (await this.#parts.lookup.find([address])) as [Finding];
    const now = this.#parts.clock.now();
    return entry === undefined || isExpired(entry, now) ? undefined : Math.ceil(entry.expiresAt - now);
  }

  #look(addresses: readonly Address[]): Step[] | undefined {
    return currentFrame() ? undefined : this.#parts.unscopedMisses.look(addresses.map(({ slot }) => slot));
  }

  #answer(address: Address, finding: Finding, look: Step | undefined): unknown {
    const { lookup, reporter, unscopedMisses, view } = this.#parts;
    const entry = lookup.servable(finding);
    if (look !== undefined) unscopedMisses.found(look, entry !== undefined, view.stamp);
    if (entry !== undefined) return serveHit(entry, reporter, finding.unleased, finding.exclusive);
    const frame = currentFrame();
    if (frame !== undefined) {
      frame.read(`missed ${address.key}`, { ...NO_PROVENANCE, key: address.key });
      frame.scope.noteMiss(address.slot);
    }
    reporter.miss(address, finding.cause);
    return undefined;
  }
}
