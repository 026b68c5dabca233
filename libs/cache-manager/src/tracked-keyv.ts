import { ADOPT_MANAGER } from '@keytracker/core';
import { Keyv, type KeyvEntry } from 'keyv';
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
    return Array.isArray(key) ? this.getMany(key, options) : (shape(await this.#entries.read(key), options) as never);
  }

  override async getMany(keys: string[], options?: GetOptions): Promise<never> {
    return (await this.#entries.readMany(keys)).map((item) => shape(item, options)) as never;
  }

  override getRaw(key: string): Promise<never> {
    return this.get(key, { raw: true });
  }

  override getManyRaw(keys: string[]): Promise<never> {
    return this.getMany(keys, { raw: true });
  }

  override async has(key: string | string[]): Promise<never> {
    return (await (Array.isArray(key) ? this.hasMany(key) : this.#entries.has(key))) as never;
  }

  override set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    return this.#entries.write(key, value, ttl ?? this.ttl);
  }

  override setMany(entries: KeyvEntry[]): Promise<boolean[]> {
    return Promise.all(entries.map(({ key, value, ttl }) => this.set(key, value, ttl)));
  }

  override delete(key: string | string[]): Promise<boolean> {
    return Array.isArray(key) ? this.deleteMany(key) : this.#entries.remove(key);
  }

  /** Deletes that begin together share one commit. */
  override async deleteMany(keys: string[]): Promise<boolean> {
    return (await Promise.all(keys.map((key) => this.#entries.remove(key)))).every(Boolean);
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
