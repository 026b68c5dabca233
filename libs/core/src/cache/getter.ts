import type { ReadOptions } from '../api/cache-options.js';
import type { Engine } from '../engine.js';
import { addressOf } from '../entries/address.js';
import type { Address, Entry } from '../entries/entry.js';
import { currentFrame } from '../scope/current.js';
import { describe } from '../support/describe.js';
import { copy } from '../values/index.js';
import type { Finding } from './finder.js';
import { isDueForRefresh, isExpired } from './lifetime.js';
import { NO_PROVENANCE } from './provenance.js';
import type { Step } from './unscoped-misses.js';

/** The reads that run no fill, and the one place where an entry becomes a hit. */
export class Getter {
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Returns a value at once where it can, and a promise otherwise. */
  get(address: Address): unknown {
    const entry = this.#engine.finder.fresh(address);
    if (entry !== undefined) return this.hit(entry);
    const looks = this.#look([address]);
    return this.#engine.finder.find([address]).then(([finding]) => this.#answer(address, finding!, looks?.[0]));
  }

  async getMany(cache: string, keys: readonly string[], options: ReadOptions | undefined): Promise<unknown[]> {
    if (!Array.isArray(keys)) throw new TypeError(`getMany takes a list of keys; got ${describe(keys)}`);
    const addresses = keys.map((key: string) => addressOf(cache, key, options?.variant));
    const looks = this.#look(addresses);
    const findings = await this.#engine.finder.find(addresses);
    return addresses.map((address, index) => this.#answer(address, findings[index]!, looks?.[index]));
  }

  /** The milliseconds that the entry has left. It hands no value out, so it tags nothing and is not counted. */
  async timeLeft(address: Address): Promise<number | undefined> {
    const [{ entry }] = (await this.#engine.finder.find([address])) as [Finding];
    const now = this.#engine.clock.now();
    return entry === undefined || isExpired(entry, now) ? undefined : Math.ceil(entry.expiresAt - now);
  }

  /** The entry to serve without a fill: one that has not expired and that chance has not picked for a refetch. */
  servable({ entry, unleased }: Finding): Entry | undefined {
    if (entry === undefined) return undefined;
    const now = this.#engine.clock.now();
    if (isExpired(entry, now)) return undefined;
    return !unleased && isDueForRefresh(entry, now, this.#engine.settings.random) ? undefined : entry;
  }

  hit(entry: Entry, stale = false, exclusive = false): unknown {
    const frame = currentFrame();
    if (frame !== undefined) {
      frame.hit(entry);
      if (stale) frame.taint();
    }
    this.#engine.reporter.hit(entry, stale);
    return entry.frozen || exclusive ? entry.value : copy(entry.value);
  }

  #look(addresses: readonly Address[]): Step[] | undefined {
    return currentFrame() ? undefined : this.#engine.unscopedMisses.look(addresses.map(({ slot }) => slot));
  }

  #answer(address: Address, finding: Finding, look: Step | undefined): unknown {
    const { reporter, unscopedMisses, view } = this.#engine;
    const entry = this.servable(finding);
    if (look !== undefined) unscopedMisses.found(look, entry !== undefined, view.stamp);
    if (entry !== undefined) return this.hit(entry, finding.unleased, finding.exclusive);
    const frame = currentFrame();
    if (frame !== undefined) {
      frame.read(`missed ${address.key}`, { ...NO_PROVENANCE, key: address.key });
      frame.scope.noteMiss(address.slot);
    }
    reporter.miss(address, finding.cause);
    return undefined;
  }
}
