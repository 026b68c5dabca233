import type {
  Fill,
  GetOrSetOptions,
  KeyValue,
  ReadOptions,
  SetManyOptions,
  WriteOptions,
} from './api/cache-options.js';
import type {
  InvalidateKeysOptions,
  InvalidateOptions,
  Invalidation,
  KeysOptions,
  LinkedKey,
  Schedule,
  WaitOptions,
} from './api/invalidation-options.js';
import { KeyTracker } from './api/key-tracker.js';
import type { InvalidationHandler, SubscribeOptions, Subscription } from './api/subscription.js';
import type { Engine } from './engine.js';
import { addressOf, checkKey } from './entries/address.js';
import type { KeyTrackerEvent, KeyTrackerEventOf } from './events/events.js';
import type { Stats } from './events/stats.js';
import { type Destination, INTEGRATION, type Integration } from './integration.js';
import {
  INVALIDATE_KEYS_OPTION_NAMES,
  INVALIDATE_OPTION_NAMES,
  type Named,
  patternSubject,
  planInvalidation,
  WAIT_OPTION_NAMES,
} from './invalidation/plan.js';
import { listKeys } from './links/list-keys.js';
import { currentFrame, runInFrame } from './scope/current.js';
import { lineageOf } from './scope/lineage.js';
import { Scope } from './scope/scope.js';
import { Subscriber } from './subscriptions/subscriber.js';
import { checkOptionNames, toList, toName } from './support/options.js';
import { toHandle } from './trackers/handle.js';
import { spell } from './trackers/param.js';
import type { TrackerHandle } from './trackers/tracker.js';

/** The public face of an engine, for one of its named caches. */
export class Client extends KeyTracker {
  readonly app: string;
  readonly #engine: Engine;
  readonly #cache: string;
  #integration: Integration | undefined;

  constructor(engine: Engine, cache: string) {
    super();
    this.app = engine.settings.app;
    this.#engine = engine;
    this.#cache = cache;
  }

  run<T>(work: () => T): T {
    const { root, ending } = new Scope(this.#engine.openClient, currentFrame());
    return ending!.after(runInFrame(root, work));
  }

  async get<T>(key: string, options?: ReadOptions): Promise<T | undefined> {
    return this.#engine.getter.get(addressOf(this.#cache, key, options?.variant)) as T | undefined;
  }

  getMany<T>(keys: readonly string[], options?: ReadOptions): Promise<(T | undefined)[]> {
    return this.#engine.getter.getMany(this.#cache, keys, options) as Promise<(T | undefined)[]>;
  }

  async has(key: string, options?: ReadOptions): Promise<boolean> {
    return (await this.ttl(key, options)) !== undefined;
  }

  async ttl(key: string, options?: ReadOptions): Promise<number | undefined> {
    return this.#engine.getter.timeLeft(addressOf(this.#cache, key, options?.variant));
  }

  set(key: string, value: unknown, options?: WriteOptions): Promise<boolean> {
    return this.#engine.setter.set(this.#cache, key, value, options);
  }

  setMany(entries: readonly KeyValue[], options?: SetManyOptions): Promise<boolean[]> {
    return this.#engine.setter.setMany(this.#cache, entries, options);
  }

  async getOrSet<T>(key: string, fill: Fill<T>, options?: GetOrSetOptions): Promise<T> {
    return this.#engine.filler.getOrSet(addressOf(this.#cache, key, options?.variant), fill, options) as T;
  }

  async delete(keys: string | readonly string[], options: WaitOptions & ReadOptions = {}): Promise<void> {
    checkOptionNames(options, [...WAIT_OPTION_NAMES, 'variant'], 'delete');
    await this.#delete(toList(keys), options);
  }

  #delete(keys: readonly string[], options: WaitOptions & ReadOptions, after?: Promise<unknown>): Promise<unknown> {
    const subjects = keys.map(keySubject);
    if (currentFrame() === undefined) {
      this.#engine.unscopedMisses.deleting(keys.map((key) => addressOf(this.#cache, key, options.variant).slot));
    }
    const request = planInvalidation(subjects, { ...options, apps: this.app }, this.#cache);
    return this.#engine.invalidator.invalidate(request, options, after);
  }

  async invalidate(
    trackers: TrackerHandle | readonly TrackerHandle[],
    options: InvalidateOptions = {},
  ): Promise<Invalidation> {
    checkOptionNames(options, INVALIDATE_OPTION_NAMES, 'invalidate');
    const handles = toList(trackers).map((item) => toHandle(item, 'What is invalidated'));
    return this.#invalidate(
      handles.map(({ id }) => ({ kind: 'tracker', subject: id })),
      options,
    );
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

  async keys(tracker: TrackerHandle, options: KeysOptions = {}): Promise<LinkedKey[]> {
    const { id } = toHandle(tracker, 'The argument of keys');
    await this.#engine.linkQueue.flush();
    return listKeys(this.#engine.links, id, options);
  }

  schedules(): Promise<Schedule[]> {
    return this.#engine.registry.schedules();
  }

  async cancelSchedule(id: string): Promise<boolean> {
    if (typeof id !== 'string') throw new TypeError('cancelSchedule takes the scheduleId of an invalidation');
    return spell('uuid', id) !== undefined && this.#engine.registry.cancelSchedule(id);
  }

  subscribe(name: string, handler: InvalidationHandler, options: SubscribeOptions = {}): Subscription {
    return new Subscriber(this.#engine, name, handler, options);
  }

  named(name: string): KeyTracker {
    return new Client(this.#engine, toName(name, "A cache's name"));
  }

  on<Type extends KeyTrackerEvent['type']>(type: Type, listener: (event: KeyTrackerEventOf<Type>) => void): () => void {
    return this.#engine.reporter.on(type, listener as (event: KeyTrackerEvent) => void);
  }

  stats(): Stats {
    return this.#engine.stats();
  }

  close(): Promise<void> {
    return this.#engine.close();
  }

  get [INTEGRATION](): Integration {
    return (this.#integration ??= this.#integrate());
  }

  #integrate(): Integration {
    const { settings, ports, follower, filler, reporter, closeHooks } = this.#engine;
    return {
      settings,
      ports,
      cacheName: this.#cache,
      lineageOf: (scope) => lineageOf(scope, this.#engine),
      hitAtOnce: (key, variant, fits) =>
        currentFrame()?.scope.forbidden ? undefined : filler.hitAtOnce(addressOf(this.#cache, key, variant), fits),
      canCache: async (key) => {
        if (settings.policies.bypasses(key) || currentFrame()?.scope.forbidden) return false;
        return (await follower.holdsLease()) || this.#engine.lease.lapsedFor() < settings.serveStaleFor;
      },
      invalidate: async (destination) => this.#invalidate([subjectOf(destination)], destination),
      remove: async (key) => {
        const had = this.has(key).catch(() => false);
        await this.#delete([key], {}, had);
        return had;
      },
      holdsLease: () => follower.holdsLease(),
      around: (wrapper) => this.#engine.wrappers.add(wrapper),
      emit: (event) => reporter.emit(event),
      refuse: (key, advice, topic) => reporter.refuse({ cache: this.#cache, key }, advice, topic),
      onClose: (work) => void closeHooks.push(work),
    };
  }

  #invalidate(subjects: readonly Named[], options: InvalidateKeysOptions, cache?: string): Promise<Invalidation> {
    return this.#engine.invalidator.invalidate(planInvalidation(subjects, options, cache), options);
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
