import { ADOPT_MANAGER } from '@keytracker/core';
import { Keyv, type KeyvEntry, KeyvHooks } from 'keyv';
import { adapterMethods } from './adapter-methods.js';
import type { Entries } from './entries.js';
import type { Item } from './item.js';
import { adoptManager, type Manager, type TrackWrapOptions } from './track-wrap.js';

interface GetOptions {
  raw?: boolean;
}

/**
 * A Keyv, so that Nest takes it as it is. Its methods are replaced because Keyv's own prefix the key, turn the value
 * into text, hide a failed delete, and delete what has expired, which here would be an invalidation.
 */
export class TrackedKeyv extends Keyv {
  readonly #entries: Entries;

  constructor(entries: Entries) {
    super({ namespace: undefined, useKeyPrefix: false });
    this.#entries = entries;
    this.iterator = undefined;
    // Only a Keyv that is taking this for its adapter asks: Nest makes one where its `instanceof` knows another copy.
    Object.defineProperties(this.opts, {
      url: { value: '' },
      dialect: { get: () => void Object.assign(this, adapterMethods(entries, this)) },
    });
  }

  override get namespace(): string | undefined {
    return super.namespace;
  }

  override set namespace(namespace: string | undefined) {
    super.namespace = namespace;
    this.#entries.useNamespace(namespace);
  }

  // `never` fits each of Keyv's overloads, which are what callers see.
  override async get(key: string | string[], options?: GetOptions): Promise<never> {
    if (Array.isArray(key)) return this.getMany(key, options);
    return shape(await this.#read(key, KeyvHooks.PRE_GET, KeyvHooks.POST_GET), options) as never;
  }

  override getRaw(key: string): Promise<never> {
    return this.#read(key, KeyvHooks.PRE_GET_RAW, KeyvHooks.POST_GET_RAW) as Promise<never>;
  }

  override async getMany(keys: string[], options?: GetOptions): Promise<never> {
    this.hooks.trigger(KeyvHooks.PRE_GET_MANY, { keys });
    const values = (await this.#entries.readMany(keys)).map((item) => shape(item, options));
    this.hooks.trigger(KeyvHooks.POST_GET_MANY, values);
    return values as never;
  }

  override async getManyRaw(keys: string[]): Promise<never> {
    const values = await this.#entries.readMany(keys);
    this.hooks.trigger(KeyvHooks.POST_GET_MANY_RAW, { keys, values });
    return values as never;
  }

  async #read(key: string, before: KeyvHooks, after: KeyvHooks): Promise<Item | undefined> {
    this.hooks.trigger(before, { key });
    const value = await this.#entries.read(key);
    this.hooks.trigger(after, { key, value });
    return value;
  }

  override async has(key: string | string[]): Promise<never> {
    return (await (Array.isArray(key) ? this.hasMany(key) : this.#entries.has(key))) as never;
  }

  override async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    // A hook may change these.
    const write = { key, value, ttl };
    this.hooks.trigger(KeyvHooks.PRE_SET, write);
    const stored = await this.#entries.write(write.key, write.value, write.ttl ?? this.ttl);
    this.hooks.trigger(KeyvHooks.POST_SET, write);
    return stored;
  }

  override setMany(entries: KeyvEntry[]): Promise<boolean[]> {
    return Promise.all(entries.map(({ key, value, ttl }) => this.set(key, value, ttl)));
  }

  override async delete(key: string | string[]): Promise<boolean> {
    if (Array.isArray(key)) return this.deleteMany(key);
    this.hooks.trigger(KeyvHooks.PRE_DELETE, { key });
    const value = await this.#entries.remove(key);
    this.hooks.trigger(KeyvHooks.POST_DELETE, { key, value });
    return value;
  }

  /** Deletes that begin together share one commit. */
  override async deleteMany(keys: string[]): Promise<boolean> {
    return (await Promise.all(keys.map((key) => this.delete(key)))).every(Boolean);
  }

  override clear(): Promise<void> {
    this.emit('clear');
    return this.#entries.clear();
  }

  /** The client is its owner's to close. */
  override disconnect(): Promise<void> {
    this.emit('disconnect');
    return this.#entries.plain.disconnect();
  }

  [ADOPT_MANAGER](manager: Manager, options: TrackWrapOptions & { namespace?: string }): void {
    const store = manager.stores[0] === this ? this : new TrackedKeyv(this.#entries);
    // Older versions of Nest's module do not pass it to a Keyv.
    store.namespace = this.namespace ?? options.namespace;
    adoptManager(manager, store, this.#entries, options);
  }
}

function shape(item: Item | undefined, options: GetOptions | undefined): unknown {
  return options?.raw ? item : item?.value;
}
