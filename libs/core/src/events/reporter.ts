import { channel } from 'node:diagnostics_channel';
import type { EventBody, KeyTrackerEvent, Logger, MissCause } from '../api/events.js';
import type { Counters } from '../api/stats.js';
import type { Address } from '../entries/entry.js';
import { describe, messageOf } from '../support/describe.js';
import { outsideScope } from '../support/process-state.js';
import { performance } from '../support/time.js';

type EventType = EventBody['type'];
type Listener = (event: KeyTrackerEvent) => void;

const CHANNELS = {
  hit: channel('keytracker:hit'),
  miss: channel('keytracker:miss'),
  write: channel('keytracker:write'),
  'write-refused': channel('keytracker:write-refused'),
  'refill-error': channel('keytracker:refill-error'),
  drift: channel('keytracker:drift'),
  invalidation: channel('keytracker:invalidation'),
  'held-up': channel('keytracker:held-up'),
  lease: channel('keytracker:lease'),
  'registry-error': channel('keytracker:registry-error'),
  'store-error': channel('keytracker:store-error'),
  'links-dropped': channel('keytracker:links-dropped'),
  warning: channel('keytracker:warning'),
} satisfies Record<EventType, unknown>;

/** A fault tends to repeat with every request; one line in this long is enough. */
const QUIET_MS = 10_000;
const MOST_TOPICS = 10_000;

/** Where a part tells what has happened. No call throws, whatever a listener or the logger does. */
export interface Events {
  emit(event: EventBody): void;
  /** Emits a warning the first time that its `topic` comes up. */
  warnOnce(message: string, topic?: string): void;
}

/** Counts, publishes and logs what one client does. */
export class Reporter implements Events {
  readonly counters: Counters = {
    hits: 0,
    staleHits: 0,
    misses: { absent: 0, expired: 0, invalidated: 0, refresh: 0, unavailable: 0, bypass: 0 },
    writes: 0,
    refusedWrites: { outdated: 0, 'stale-source': 0, unavailable: 0, bypass: 0, unsafe: 0, store: 0 },
    invalidations: 0,
    drifts: 0,
    storeErrors: 0,
    droppedLinks: 0,
  };
  readonly #app: string;
  readonly #logger: Logger | undefined;
  readonly #hitListeners = new Set<Listener>();
  readonly #listeners = new Map<EventType, Set<Listener>>([['hit', this.#hitListeners]]);
  readonly #warned = new Set<string>();
  readonly #loggedAt = new Map<string, number>();

  constructor(app: string, logger: Logger | undefined) {
    this.#app = app;
    this.#logger = logger;
  }

  on(type: EventType, listener: Listener): () => void {
    if (!Object.hasOwn(CHANNELS, type)) {
      throw new TypeError(`There is no event ${describe(type)}. The events are: ${Object.keys(CHANNELS).join(', ')}`);
    }
    const listeners = this.#listeners.get(type) ?? new Set();
    this.#listeners.set(type, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  /** Apart from `emit`, so that a hit that nobody listens to allocates nothing. */
  hit(address: Address, stale: boolean): void {
    this.counters.hits++;
    if (stale) this.counters.staleHits++;
    if (this.#hitListeners.size > 0 || CHANNELS.hit.hasSubscribers) {
      this.#publish({ type: 'hit', cache: address.cache, key: address.key, stale });
    }
  }

  miss({ cache, key }: Address, cause: MissCause): void {
    this.emit({ type: 'miss', cache, key, cause });
  }

  /** Counts a write that was not safe to store. `advice` says why and how to mend it, once for each `topic`. */
  refuse({ cache, key }: Pick<Address, 'cache' | 'key'>, advice: string, topic: string = advice): void {
    this.emit({ type: 'write-refused', cache, key, cause: 'unsafe' });
    this.warnOnce(advice, topic);
  }

  warnOnce(message: string, topic: string = message): void {
    if (this.#warned.has(topic) || this.#warned.size >= MOST_TOPICS) return;
    this.#warned.add(topic);
    this.emit({ type: 'warning', message });
  }

  emit(event: EventBody): void {
    this.#record(event);
    this.#publish(event);
  }

  #record(event: EventBody): void {
    const { counters } = this;
    switch (event.type) {
      case 'miss':
        return void counters.misses[event.cause]++;
      case 'write':
        return void counters.writes++;
      case 'write-refused':
        return void counters.refusedWrites[event.cause]++;
      case 'invalidation':
        return void counters.invalidations++;
      case 'drift':
        counters.drifts++;
        return this.#log('drift', `${describe(event.key)} changed at its origin, and no invalidation covered it`);
      case 'store-error':
        counters.storeErrors++;
        return this.#log(event.store, `store ${event.store}: ${event.operation} failed: ${messageOf(event.error)}`);
      case 'links-dropped':
        counters.droppedLinks += event.count;
        return this.#log('links', `the link queue is full: keys() will lack ${event.count} keys. No read is affected`);
      case 'refill-error':
        return this.#log('refill', `refilling ${describe(event.key)} failed: ${describe(messageOf(event.error))}`);
      case 'registry-error':
        return this.#log(event.operation, `${event.operation} failed: ${messageOf(event.error)}`);
      case 'warning':
        return this.#log(event.message, event.message);
      default:
    }
  }

  #publish(body: EventBody): void {
    const listeners = this.#listeners.get(body.type);
    if (!listeners?.size && !CHANNELS[body.type].hasSubscribers) return;
    const event = { ...body, app: this.#app };
    CHANNELS[body.type].publish(event);
    const failed = (error: unknown): void =>
      this.#log('listener', `a ${body.type} listener failed: ${messageOf(error)}`);
    for (const listener of listeners ?? []) {
      try {
        const result: unknown = outsideScope(() => listener(event));
        if (result !== undefined) Promise.resolve(result).catch(failed);
      } catch (error) {
        failed(error);
      }
    }
  }

  #log(topic: string, message: string): void {
    const now = performance.now();
    if (now - (this.#loggedAt.get(topic) ?? -Infinity) < QUIET_MS) return;
    if (this.#loggedAt.size >= 1000) this.#loggedAt.clear();
    this.#loggedAt.set(topic, now);
    try {
      this.#logger?.warn(`keytracker (${this.#app}): ${message}`);
    } catch {
      // A broken logger must not fail a request, and there is nowhere else to say so.
    }
  }
}
