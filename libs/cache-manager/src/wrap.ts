import type { EventEmitter } from 'node:events';
import { copy, type IntegrationFillOptions, LONGEST_TIMER_MS } from '@keytracker/core';
import type { Entries } from './entries.js';
import { type Item, type Stored, toItem, toStored } from './item.js';

export type Fetch = () => unknown;
type ByValue = number | ((value: unknown) => number | undefined);

export interface WrapOptions {
  ttl?: ByValue;
  refreshThreshold?: ByValue;
  raw?: boolean;
}

interface Site {
  readonly entries: Entries;
  readonly defaults: { readonly ttl?: number; readonly refreshThreshold?: number };
  /** The manager's own. */
  readonly events: EventEmitter;
}

/**
 * cache-manager's `wrap` on top of `getOrSet`. The stock one gives every caller the result of whichever fill is under
 * way, however old, and none of its tags.
 */
export async function trackedWrap(site: Site, key: string, fetch: Fetch, options: WrapOptions): Promise<unknown> {
  const { entries, defaults, events } = site;
  /** Set where this call has a hit, so that its fill is a refresh. */
  let refreshed: Item | undefined;
  let own: { stored: Stored; ttl: number | undefined } | undefined;
  let ran = false;

  const load = async (): Promise<Stored | undefined> => {
    ran = true;
    const value = await fetch();
    const ttl = entries.toTtl(resolve(options.ttl, value) ?? defaults.ttl);
    own = { stored: toStored(value, ttl), ttl };
    return value === undefined ? undefined : own.stored;
  };
  const fillOptions: IntegrationFillOptions = {
    // The stock one waits without end.
    timeout: LONGEST_TIMER_MS,
    ttlOf: () => own?.ttl,
    comparable: (stored) => toItem(stored)!.value,
    refreshIf: (stored) => {
      const item = toItem(stored)!;
      if (item.expires === undefined) return false;
      const { refreshThreshold: given } = options;
      const threshold = (typeof given === 'function' ? given(copy(item.value)) : given) ?? defaults.refreshThreshold;
      refreshed = Math.max(0, item.expires - Date.now()) < (threshold ?? 0) ? item : undefined;
      return refreshed !== undefined;
    },
  };

  let stored: unknown;
  try {
    stored = await entries.cache.getOrSet(
      key,
      async ({ skip }) => {
        const result = await load().catch((error: unknown) => {
          if (refreshed) events.emit('refresh', { key, value: copy(refreshed.value), error });
          throw error;
        });
        const { value } = toItem(own!.stored)!;
        if ((own!.ttl ?? 0) < 0) skip();
        events.emit('set', { key, value, store: 'primary' });
        events.emit('set', { key, value });
        if (refreshed) events.emit('refresh', { key, value });
        return result;
      },
      fillOptions,
    );
  } catch (error) {
    const fetchFailed = ran && own === undefined;
    if (fetchFailed || !entries.excuses(error, key)) throw error;
    stored = own?.stored ?? (await load());
  }
  const item = toItem(stored) ?? { value: undefined, expires: own?.stored.expires };
  return options.raw ? item : item.value;
}

function resolve(option: ByValue | undefined, value: unknown): number | undefined {
  return typeof option === 'function' ? option(value) : option;
}
