import { messageOf } from '@keytracker/core';
import type { StoreDriver } from '../shared/store-driver.js';
import type { KeyvAccess } from './keyv-access.js';
import type { KeyvExtras } from './keyv-like.js';

/** Keyv and its adapters turn failures into `error` events and resolve as if all were well. This turns them back. */
export class KeyvDriver implements StoreDriver {
  readonly #keyv: KeyvExtras;
  readonly #access: KeyvAccess;
  readonly #listener: (error: unknown) => void;
  #lastEvent: { error: Error } | undefined;

  constructor(keyv: KeyvExtras, access: KeyvAccess, report: (error: Error) => void) {
    this.#keyv = keyv;
    this.#access = access;
    this.#listener = (cause) => {
      const previous = this.#lastEvent?.error;
      const error = withoutSecrets(cause);
      this.#lastEvent = { error };
      // A call that hangs while its client reconnects would otherwise tell only of a timeout.
      if (error.message !== previous?.message) report(error);
    };
    keyv.on?.('error', this.#listener);
  }

  get(keys: readonly string[]): Promise<(string | undefined)[]> {
    return this.#checked(() => this.#access.get([...keys]) as Promise<(string | undefined)[]>);
  }

  async set(items: readonly { key: string; value: string; ttl: number }[]): Promise<void> {
    const results = await this.#checked(() =>
      Promise.all(items.map(async ({ key, value, ttl }) => this.#access.set(key, value, ttl))),
    );
    if (results.includes(false)) throw new Error('Keyv did not take the write');
  }

  delete(keys: readonly string[]): Promise<unknown> {
    return this.#checked(() => Promise.all(keys.map(async (key) => this.#keyv.delete(key))));
  }

  close(): void {
    this.#keyv.off?.('error', this.#listener);
  }

  /** An event does not say which call it is about, so it fails all that are under way. */
  async #checked<T>(work: () => Promise<T>): Promise<T> {
    const before = this.#lastEvent;
    const result = await work().catch((error: unknown) => Promise.reject(withoutSecrets(error)));
    if (this.#lastEvent !== undefined && this.#lastEvent !== before) throw this.#lastEvent.error;
    return result;
  }
}

/** Database clients attach the failed statement, values included, to their errors, and some quote their URL. */
function withoutSecrets(error: unknown): Error {
  const message = typeof error === 'string' ? error : messageOf(error) || String((error as { code?: string }).code);
  return new Error(message.replace(/(?<=:\/\/)\S*@/g, '***@'));
}
