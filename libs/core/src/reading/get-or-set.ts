import type { Fill, GetOrSetOptions } from '../api/cache-options.js';
import type { Address, Entry } from '../entries/entry.js';
import { isExpired, isWithinGrace } from '../entries/lifetime.js';
import type { Tag } from '../entries/tag.js';
import type { Reporter } from '../events/reporter.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import { currentFrame } from '../scopes/current.js';
import type { UnscopedReads } from '../writing/unscoped-reads.js';
import type { Settings } from '../settings/settings.js';
import { describe } from '../support/describe.js';
import { toMilliseconds } from '../support/duration.js';
import { checkOptionNames, toProbability } from '../support/options.js';
import { performance } from '../support/time.js';
import { explicitTags, followsAll } from '../writing/provenance.js';
import { WRITE_OPTION_NAMES } from '../writing/set.js';
import type { FillRequest } from './fill.js';
import { noteHit, serveHit, valueForCaller } from './hit.js';
import type { EntryLookup, Finding } from './lookup.js';
import type { SharedFills } from './shared-fills.js';

const OPTION_NAMES = [...WRITE_OPTION_NAMES, 'timeout', 'signal', 'verify'];
const INTEGRATION_OPTION_NAMES = ['foregroundOnly', 'refreshIf', 'comparable', 'ttlOf', 'answersScope'];
/** Or a key that each reader names another tracker for would gather links without end. */
const MOST_KEPT_LINKS = 100;
const NO_OPTIONS: IntegrationFillOptions = Object.freeze({});

export interface IntegrationFillOptions extends GetOrSetOptions {
  /** The fill cannot run once its caller has an answer (an HTTP handler), so `verify` and grace run it in line. */
  foregroundOnly?: boolean;
  /** The value is the answer to the request that the scope was opened for, so the read began with the scope. */
  answersScope?: boolean;
  /** What drift compares, where values differ in parts that do not count. */
  comparable?: (value: unknown) => unknown;
  /** The `ttl` in milliseconds, where it depends on what the fill returns. */
  ttlOf?: (value: unknown) => number | undefined;
  /** Whether a hit also starts a refill in the background. It sees the stored value itself, and must not change it. */
  refreshIf?: (value: unknown) => boolean;
}

interface GetOrSetParts {
  readonly settings: Pick<Settings, 'policies' | 'verify' | 'random' | 'fillTimeout'>;
  readonly lookup: EntryLookup;
  readonly fills: Pick<SharedFills, 'joinOrRun' | 'refillInBackground'>;
  readonly view: Pick<LogView, 'judge'>;
  readonly clock: Clock;
  readonly unscopedReads: Pick<UnscopedReads, 'begin'>;
  readonly reporter: Pick<Reporter, 'hit' | 'miss' | 'emit'>;
}

/** `getOrSet`: decides between the cached value, a fill, and both. */
export class GetOrSetCalls {
  readonly #parts: GetOrSetParts;

  constructor(parts: GetOrSetParts) {
    this.#parts = parts;
  }

  /** Returns a value at once where it can, and a promise otherwise. */
  getOrSet(address: Address, fill: Fill<unknown>, options: IntegrationFillOptions = NO_OPTIONS): unknown {
    if (typeof fill !== 'function')
      throw new TypeError(`getOrSet takes a function to fill with; got ${describe(fill)}`);
    const { lookup, reporter, unscopedReads } = this.#parts;
    const frame = currentFrame();
    if (frame === undefined) unscopedReads.begin(address.slot);
    const plain = this.#isPlain(options);
    const entry = plain ? lookup.fresh(address, frame) : undefined;
    if (entry === undefined || options.refreshIf?.(entry.value)) return this.#findOrFill(address, fill, options, plain);
    noteHit(entry, frame, reporter);
    return valueForCaller(entry);
  }

  hitAtOnce(address: Address, fits: (value: unknown) => boolean): unknown {
    const frame = currentFrame();
    if (frame?.scope.forbidden || !this.#isPlain(NO_OPTIONS)) return undefined;
    const entry = this.#parts.lookup.fresh(address, frame);
    if (entry === undefined || !fits(entry.value)) return undefined;
    noteHit(entry, frame, this.#parts.reporter);
    return entry.value;
  }

  /** Whether a hit has nothing to do but hand out the value. */
  #isPlain({ verify, trackers }: GetOrSetOptions): boolean {
    return (verify ?? this.#parts.settings.verify) === 0 && trackers === undefined;
  }

  async #findOrFill(
    address: Address,
    fill: Fill<unknown>,
    options: IntegrationFillOptions,
    plain: boolean,
  ): Promise<unknown> {
    const { lookup, fills, reporter, settings, clock } = this.#parts;
    const explicit = explicitTags(address.key, options.trackers);
    const askedAt = performance.now();
    const finding = (await lookup.find([address]))[0]!;
    const lacking = dropIfLacking(explicit, finding);
    const { entry, unleased } = finding;
    const servable = lookup.servable(finding);
    const refreshes = servable !== undefined && !unleased && options.refreshIf?.(servable.value) === true;
    if (servable !== undefined && plain && !refreshes) return serveHit(servable, reporter, unleased, finding.exclusive);

    const now = clock.now();
    const refetched = entry !== undefined && !isExpired(entry, now) ? entry : undefined;
    const request = this.#toRequest(address, fill, options, { explicit, refetched, lacking });
    if (refreshes) {
      fills.refillInBackground({ ...request, refetched: undefined }, servable);
      return this.#hit(request, servable, false);
    }
    const verify = toProbability(options.verify ?? settings.verify, 'verify');
    if (servable !== undefined && (unleased || verify === 0 || settings.random() >= verify)) {
      return this.#hit(request, servable, unleased);
    }
    const revalidates = entry !== undefined && !refetched && isWithinGrace(entry, entry.staleWhileRevalidate, now);
    if (entry !== undefined && (servable !== undefined || revalidates) && !options.foregroundOnly && !unleased) {
      fills.refillInBackground(request, entry);
      return this.#hit(request, entry, revalidates);
    }
    reporter.miss(address, finding.cause);
    const scope = currentFrame()?.scope;
    const freshAsOf = options.answersScope && scope ? scope.startedAt : askedAt;
    const filling = fills.joinOrRun(
      request,
      unleased
        ? { leased: false, scope, askedAt, freshAsOf }
        : { leased: true, look: () => this.#lookAgain(address, explicit) },
    );
    return await (entry === undefined
      ? filling
      : filling.catch((error) => this.#standIn(entry, error, request, unleased)));
  }

  async #lookAgain(address: Address, needed: readonly Tag[]): Promise<Entry | undefined> {
    const { lookup, clock } = this.#parts;
    const finding = (await lookup.find([address]))[0]!;
    dropIfLacking(needed, finding);
    const { entry, unleased } = finding;
    return entry === undefined || unleased || isExpired(entry, clock.now()) ? undefined : entry;
  }

  /** Serves `entry` in place of a fill that has failed, where its grace allows. */
  #standIn(entry: Entry, error: unknown, request: FillRequest, unleased: boolean): unknown {
    const { reporter, view, clock } = this.#parts;
    // Judged again, since an invalidation may have come while the fill ran.
    if (request.signal?.aborted || view.judge(entry) !== 'valid') throw error;
    const now = clock.now();
    if (!isWithinGrace(entry, entry.staleIfError, now)) throw error;
    reporter.emit({ type: 'refill-error', cache: entry.cache, key: entry.key, error });
    return this.#hit(request, entry, unleased || isExpired(entry, now));
  }

  #hit({ explicit }: FillRequest, entry: Entry, stale: boolean): unknown {
    currentFrame()?.tag(explicit);
    return serveHit(entry, this.#parts.reporter, stale);
  }

  #toRequest(
    address: Address,
    fill: Fill<unknown>,
    options: IntegrationFillOptions,
    { explicit, refetched, lacking }: Pick<FillRequest, 'explicit' | 'refetched' | 'lacking'>,
  ): FillRequest {
    const { settings } = this.#parts;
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
      lacking,
    };
  }
}

/** Makes it a miss where its entry does not follow all that is `needed`, and gives that entry if its links are to be kept. */
function dropIfLacking(needed: readonly Tag[], finding: Finding): Entry | undefined {
  const { entry } = finding;
  if (entry === undefined || followsAll(entry, needed)) return undefined;
  finding.entry = undefined;
  return entry.links.length <= MOST_KEPT_LINKS ? entry : undefined;
}
