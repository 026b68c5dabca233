import type {
  Fill,
  GetOrSetOptions,
  KeyValue,
  ReadOptions,
  SetManyOptions,
  WriteOptions,
} from '../api/cache-options.js';
import type { KeyTrackerEvent, KeyTrackerEventOf } from '../api/events.js';
import type {
  InvalidateKeysOptions,
  InvalidateOptions,
  Invalidation,
  KeysOptions,
  LinkedKey,
  Schedule,
  WaitOptions,
} from '../api/invalidation-options.js';
import { KeyTracker } from '../api/key-tracker.js';
import type { Stats } from '../api/stats.js';
import type { InvalidationHandler, SubscribeOptions, Subscription } from '../api/subscription.js';
import type { TrackerHandle } from '../api/tracker.js';
import { addressOf, checkKey } from '../entries/address.js';
import type { Reporter } from '../events/reporter.js';
import type { Invalidator } from '../invalidation/invalidator.js';
import {
  INVALIDATE_KEYS_OPTION_NAMES,
  INVALIDATE_OPTION_NAMES,
  type Named,
  patternSubject,
  planInvalidation,
  WAIT_OPTION_NAMES,
} from '../invalidation/plan.js';
import type { LogRegistry } from '../log/log-registry.js';
import type { GetOrSetCalls } from '../reading/get-or-set.js';
import type { GetCalls } from '../reading/get.js';
import { currentFrame, runInFrame } from '../scopes/current.js';
import type { OpenClient } from '../scopes/open-client.js';
import { Scope } from '../scopes/scope.js';
import { TappedFrame } from '../scopes/tapped-frame.js';
import { promised } from '../support/attempt.js';
import type { UnscopedReads } from '../writing/unscoped-reads.js';
import { checkOptionNames, toList, toName } from '../support/options.js';
import { toHandle } from '../trackers/handle.js';
import { spell } from '../trackers/param.js';
import type { SetCalls } from '../writing/set.js';
import type { UnscopedMisses } from '../writing/unscoped-misses.js';
import { type Destination, type Integration, INTEGRATION } from './integration.js';

interface ClientParts {
  readonly openClient: OpenClient;
  readonly gets: GetCalls;
  readonly getOrSets: GetOrSetCalls;
  readonly sets: SetCalls;
  readonly unscopedMisses: Pick<UnscopedMisses, 'deleting'>;
  readonly unscopedReads: Pick<UnscopedReads, 'invalidating' | 'beginAfterDelete'>;
  readonly invalidator: Pick<Invalidator, 'invalidate'>;
  readonly registry: Pick<LogRegistry, 'schedules' | 'cancelSchedule'>;
  readonly reporter: Pick<Reporter, 'on' | 'refuse'>;
  /** The members that are the same for every named cache. */
  readonly whole: Pick<KeyTracker, 'keys' | 'subscribe' | 'stats' | 'close'>;
  readonly door: Omit<Integration, 'cacheName' | 'hitAtOnce' | 'invalidate' | 'remove' | 'refuse'>;
}

/** The public face of one named cache: it checks arguments and hands each call to its part. */
export class Client extends KeyTracker {
  readonly app: string;
  readonly #parts: ClientParts;
  readonly #cache: string;
  #integration: Integration | undefined;

  constructor(parts: ClientParts, cache: string) {
    super();
    this.app = parts.door.settings.app;
    this.#parts = parts;
    this.#cache = cache;
  }

  run<T>(work: () => T): T {
    const openedIn = currentFrame();
    const { root, ending } = new Scope(this.#parts.openClient, openedIn);
    return ending!.after(runInFrame(openedIn?.tap ? new TappedFrame(root, openedIn.tap) : root, work));
  }

  get<T>(key: string, options?: ReadOptions): Promise<T | undefined> {
    return promised(() => this.#parts.gets.get(addressOf(this.#cache, key, options?.variant)) as T | undefined);
  }

  getMany<T>(keys: readonly string[], options?: ReadOptions): Promise<(T | undefined)[]> {
    return this.#parts.gets.getMany(this.#cache, keys, options) as Promise<(T | undefined)[]>;
  }

  async has(key: string, options?: ReadOptions): Promise<boolean> {
    return (await this.ttl(key, options)) !== undefined;
  }

  async ttl(key: string, options?: ReadOptions): Promise<number | undefined> {
    return this.#parts.gets.timeLeft(addressOf(this.#cache, key, options?.variant));
  }

  set(key: string, value: unknown, options?: WriteOptions): Promise<boolean> {
    return this.#parts.sets.set(this.#cache, key, value, options);
  }

  setMany(entries: readonly KeyValue[], options?: SetManyOptions): Promise<boolean[]> {
    return this.#parts.sets.setMany(this.#cache, entries, options);
  }

  getOrSet<T>(key: string, fill: Fill<T>, options?: GetOrSetOptions): Promise<T> {
    const { getOrSets } = this.#parts;
    return promised(() => getOrSets.getOrSet(addressOf(this.#cache, key, options?.variant), fill, options) as T);
  }

  async delete(keys: string | readonly string[], options: WaitOptions & ReadOptions = {}): Promise<void> {
    checkOptionNames(options, [...WAIT_OPTION_NAMES, 'variant'], 'delete');
    await this.#delete(toList(keys), options);
  }

  #delete(keys: readonly string[], options: WaitOptions & ReadOptions, after?: Promise<unknown>): Promise<unknown> {
    const subjects = keys.map(keySubject);
    const { unscopedMisses, unscopedReads, invalidator } = this.#parts;
    const request = planInvalidation(subjects, { ...options, apps: this.app }, this.#cache);
    unscopedReads.invalidating(request.targets);
    if (currentFrame() !== undefined) return invalidator.invalidate(request, options, after);
    const slots = keys.map((key) => addressOf(this.#cache, key, options.variant).slot);
    unscopedMisses.deleting(slots);
    const done = unscopedReads.beginAfterDelete(slots);
    const deleting = invalidator.invalidate(request, options, after);
    // Without the wait, the view may lack the delete's own row.
    return options.wait === 'commit' ? deleting : deleting.then(done);
  }

  invalidate(
    trackers: TrackerHandle | readonly TrackerHandle[],
    options: InvalidateOptions = {},
  ): Promise<Invalidation> {
    return promised(() => {
      checkOptionNames(options, INVALIDATE_OPTION_NAMES, 'invalidate');
      const handles = toList(trackers).map((item) => toHandle(item, 'What is invalidated'));
      return this.#invalidate(
        handles.map(({ id }) => ({ kind: 'tracker', subject: id })),
        options,
      );
    });
  }

  async invalidateKeys(
    pattern: string | readonly string[],
    options: InvalidateKeysOptions = {},
  ): Promise<Invalidation> {
    checkOptionNames(options, INVALIDATE_KEYS_OPTION_NAMES, 'invalidateKeys');
    return this.#invalidate([patternSubject(pattern)], options);
  }

  async flush(options: InvalidateOptions = {}): Promise<Invalidation> {
    checkOptionNames(options, INVALIDATE_OPTION_NAMES, 'flush');
    const apps = options.apps ?? this.app;
    return this.#invalidate([patternSubject('*')], { ...options, apps }, this.#cache || undefined);
  }

  keys(tracker: TrackerHandle, options?: KeysOptions): Promise<LinkedKey[]> {
    return this.#parts.whole.keys(tracker, options);
  }

  schedules(): Promise<Schedule[]> {
    return this.#parts.registry.schedules();
  }

  async cancelSchedule(id: string): Promise<boolean> {
    if (typeof id !== 'string') throw new TypeError('cancelSchedule takes the scheduleId of an invalidation');
    return spell('uuid', id) !== undefined && this.#parts.registry.cancelSchedule(id);
  }

  subscribe(name: string, handler: InvalidationHandler, options?: SubscribeOptions): Subscription {
    return this.#parts.whole.subscribe(name, handler, options);
  }

  named(name: string): KeyTracker {
    return new Client(this.#parts, toName(name, "A cache's name"));
  }

  on<Type extends KeyTrackerEvent['type']>(type: Type, listener: (event: KeyTrackerEventOf<Type>) => void): () => void {
    return this.#parts.reporter.on(type, listener as (event: KeyTrackerEvent) => void);
  }

  stats(): Stats {
    return this.#parts.whole.stats();
  }

  close(): Promise<void> {
    return this.#parts.whole.close();
  }

  get [INTEGRATION](): Integration {
    const { door, getOrSets, reporter } = this.#parts;
    return (this.#integration ??= {
      ...door,
      cacheName: this.#cache,
      hitAtOnce: (key, variant, fits) => getOrSets.hitAtOnce(addressOf(this.#cache, key, variant), fits),
      invalidate: async (destination) => this.#invalidate([subjectOf(destination)], destination),
      remove: async (key) => {
        const had = this.has(key).catch(() => false);
        await this.#delete([key], {}, had);
        return had;
      },
      refuse: (key, advice, topic) => reporter.refuse({ cache: this.#cache, key }, advice, topic),
    });
  }

  #invalidate(subjects: readonly Named[], options: InvalidateKeysOptions, cache?: string): Promise<Invalidation> {
    const request = planInvalidation(subjects, options, cache);
    this.#parts.unscopedReads.invalidating(request.targets);
    return this.#parts.invalidator.invalidate(request, options);
  }
}

function keySubject(key: string): Named {
  checkKey(key);
  return { kind: 'key', subject: key };
}

function subjectOf(destination: Destination): Named {
  if ('key' in destination) return keySubject(destination.key);
  return 'pattern' in destination
    ? patternSubject(destination.pattern)
    : { kind: 'tracker', subject: destination.trackerId };
}
