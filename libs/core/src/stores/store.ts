import type { Entry } from '../entries/entry.js';

/** A place to keep entries, from `memoryStore`, `redisStore`, `keyvStore` or `customStore`. */
export interface Store {
  /** Names the store in events. */
  readonly name: string;
  /** @internal Each client opens the store for itself. Must not throw because a server is down. */
  open(context: StoreContext): LocalTier | SharedTier;
}

/** @internal */
export interface StoreContext {
  readonly app: string;
  /** The registry's clock. */
  now(): number;
  /** Emits and logs a `store-error` event. */
  report(operation: 'get' | 'set' | 'delete' | 'decode' | 'connection', error: unknown): void;
  /** Logs advice, once for each `topic`. */
  warn(advice: string, topic: string): void;
}

/** @internal Entries in this process's heap. It judges neither validity nor expiry: the client does. */
export interface LocalTier {
  readonly kind: 'local';
  /** The same object each time, since the client notes on it how far it was found valid. */
  get(slot: string): Entry | undefined;
  /** Like `get`, but does not count as use. */
  peek(slot: string): Entry | undefined;
  /** Whether it was kept. An entry too large to keep still removes the one that it replaces. */
  set(entry: Entry): boolean;
  delete(slot: string): void;
  /** The slots held now. Reads and writes may go on while the caller walks them. */
  slots(): string[];
  close(): void;
}

/** @internal Who is filling which slot, in notes that expire after `ttl` milliseconds. No method rejects or hangs. */
export interface ClaimBoard {
  /** Whether the slot had no note, and so has this one now. */
  add(slot: string, holder: string, ttl: number): Promise<boolean | 'failed'>;
  /** Whether the slot had a note, and so has this one now. */
  replace(slot: string, holder: string, ttl: number): Promise<boolean | 'failed'>;
  read(slot: string): Promise<{ holder: string | undefined } | 'failed'>;
  remove(slot: string): Promise<void>;
}

/** @internal Entries that other processes see too. No method rejects or hangs: a failure is reported. */
export interface SharedTier {
  readonly kind: 'shared';
  /** Only where the store can write on a condition. */
  readonly claims?: ClaimBoard | undefined;
  /** One item a slot; `undefined` where it is absent or unreadable. `'failed'` where the store did not answer. */
  get(slots: readonly string[]): Promise<(Entry | undefined)[] | 'failed'>;
  /** Like `get`, for judging entries and never for serving them: a value of an unknown class is `ANY_VALUE`. */
  inspect(slots: readonly string[]): Promise<(Entry | undefined)[] | 'failed'>;
  /** Like `inspect`, but reads no more than it must, and every value is `ANY_VALUE`. */
  inspectHeaders(slots: readonly string[]): Promise<(Entry | undefined)[] | 'failed'>;
  /** Keeps each until its `discardAt`. Whether the store took them. */
  set(entries: readonly Entry[]): Promise<boolean>;
  /** With an `id`, removes only that write and leaves a newer one. Whether the store answered. */
  delete(items: readonly { slot: string; id?: string }[]): Promise<boolean>;
  close(): Promise<void>;
}
