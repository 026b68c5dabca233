import type { Fill, GetOrSetOptions } from '../api/cache-options.js';
import type { Engine } from '../engine.js';
import type { Address, Entry } from '../entries/entry.js';
import type { IntegrationFillOptions } from '../integration.js';
import { currentFrame } from '../scope/current.js';
import { describe } from '../support/describe.js';
import { toMilliseconds } from '../support/duration.js';
import { checkOptionNames, toProbability } from '../support/options.js';
import type { Finding } from './finder.js';
import type { FillRequest } from './flight.js';
import { isExpired, isWithinGrace } from './lifetime.js';
import { explicitTags, followsAll } from './provenance.js';
import { WRITE_OPTION_NAMES } from './setter.js';

const OPTION_NAMES = [...WRITE_OPTION_NAMES, 'timeout', 'signal', 'verify'];
const INTEGRATION_OPTION_NAMES = ['foregroundOnly', 'refreshIf', 'comparable', 'ttlOf', 'needsLinks'];
const NO_OPTIONS: IntegrationFillOptions = Object.freeze({});

/** `getOrSet`: decides between the cached value, a fill, and both. */
export class Filler {
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Returns a value at once where it can, and a promise otherwise. */
  getOrSet(address: Address, fill: Fill<unknown>, options: IntegrationFillOptions = NO_OPTIONS): unknown {
    if (typeof fill !== 'function')
      throw new TypeError(`getOrSet takes a function to fill with; got ${describe(fill)}`);
    const { finder, getter } = this.#engine;
    const plain = this.#isPlain(options);
    const entry = plain ? finder.fresh(address) : undefined;
    if (entry !== undefined && !options.refreshIf?.(entry.value)) return getter.hit(entry);
    return this.#findOrFill(address, fill, options, plain);
  }

  hitAtOnce(address: Address, fits: (value: unknown) => boolean): unknown {
    const entry = this.#isPlain(NO_OPTIONS) ? this.#engine.finder.fresh(address) : undefined;
    return entry !== undefined && fits(entry.value) ? this.#engine.getter.hit(entry) : undefined;
  }

  /** Whether a hit has nothing to do but hand out the value. */
  #isPlain({ verify, trackers }: GetOrSetOptions): boolean {
    return (verify ?? this.#engine.settings.verify) === 0 && trackers === undefined;
  }

  async #findOrFill(
    address: Address,
    fill: Fill<unknown>,
    options: IntegrationFillOptions,
    plain: boolean,
  ): Promise<unknown> {
    const { finder, getter, flights, settings, clock } = this.#engine;
    const explicit = explicitTags(address.key, options.trackers);
    const [finding] = (await finder.find([address])) as [Finding];
    if (options.needsLinks && finding.entry && !followsAll(finding.entry, explicit)) finding.entry = undefined;
    const { entry, unleased } = finding;
    const servable = getter.servable(finding);
    const refreshes = servable !== undefined && !unleased && options.refreshIf?.(servable.value) === true;
    if (servable !== undefined && plain && !refreshes) return getter.hit(servable, unleased, finding.exclusive);

    const now = clock.now();
    const refetched = entry !== undefined && !isExpired(entry, now) ? entry : undefined;
    const request = this.#toRequest(address, fill, options, { explicit, refetched });
    if (refreshes) {
      flights.refillInBackground({ ...request, refetched: undefined }, servable);
      return this.#hit(request, servable, false);
    }
    const verify = toProbability(options.verify ?? settings.verify, 'verify');
    if (servable !== undefined && (unleased || verify === 0 || settings.random() >= verify)) {
      return this.#hit(request, servable, unleased);
    }
    const revalidates = entry !== undefined && !refetched && isWithinGrace(entry, entry.staleWhileRevalidate, now);
    if (entry !== undefined && (servable !== undefined || revalidates) && !options.foregroundOnly && !unleased) {
      flights.refillInBackground(request, entry);
      return this.#hit(request, entry, revalidates);
    }
    this.#engine.reporter.miss(address, finding.cause);
    const flying = flights.fly(request, !unleased);
    return await (entry === undefined
      ? flying
      : flying.catch((error) => this.#standIn(entry, error, request, unleased)));
  }

  /** Serves `entry` in place of a fill that has failed, where its grace allows. */
  #standIn(entry: Entry, error: unknown, request: FillRequest, unleased: boolean): unknown {
    const { reporter, view, clock } = this.#engine;
    // Judged again, since an invalidation may have come while the fill ran.
    if (request.signal?.aborted || view.judge(entry) !== 'valid') throw error;
    const now = clock.now();
    if (!isWithinGrace(entry, entry.staleIfError, now)) throw error;
    reporter.emit({ type: 'refill-error', cache: entry.cache, key: entry.key, error });
    return this.#hit(request, entry, unleased || isExpired(entry, now));
  }

  #hit({ explicit }: FillRequest, entry: Entry, stale: boolean): unknown {
    currentFrame()?.tag(explicit);
    return this.#engine.getter.hit(entry, stale);
  }

  #toRequest(
    address: Address,
    fill: Fill<unknown>,
    options: IntegrationFillOptions,
    { explicit, refetched }: Pick<FillRequest, 'explicit' | 'refetched'>,
  ): FillRequest {
    const { settings } = this.#engine;
    checkOptionNames(options, OPTION_NAMES, 'getOrSet', INTEGRATION_OPTION_NAMES);
    const { signal, timeout, comparable, ttlOf } = options;
    if (signal !== undefined && typeof signal?.throwIfAborted !== 'function') {
      throw new TypeError(`signal must be an AbortSignal; got ${describe(signal)}`);
    }
    return {
      address,
      fill,
      lifetime: settings.policies.lifetimeOf(address.key, options),
      isolate: options.isolate === true,
      timeout: timeout === undefined ? settings.fillTimeout : toMilliseconds(timeout, 'timeout'),
      signal,
      comparable,
      ttlOf,
      explicit,
      refetched,
    };
  }
}
