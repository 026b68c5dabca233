/** A Keyv instance, a Keyv adapter or a `Map`. Described by its shape, so that `keyv` need not be installed. */
export interface KeyvLike {
  get(key: string): unknown;
  set(key: string, value: string, ttl?: number): unknown;
  delete(key: string): unknown;
}

/** What instances and adapters may have besides. */
export interface KeyvExtras extends KeyvLike {
  getMany?(keys: string[]): Promise<unknown[]>;
  on?(event: 'error', listener: (error: unknown) => void): unknown;
  off?(event: 'error', listener: (error: unknown) => void): unknown;
}

export interface KeyvInstance extends KeyvExtras {
  readonly opts: { readonly store: KeyvExtras };
  readonly namespace?: string;
  getRaw?(key: string): Promise<{ value?: unknown } | undefined>;
}

export function isKeyvInstance(keyv: KeyvLike): keyv is KeyvInstance {
  return 'hooks' in keyv && typeof (keyv as Partial<KeyvInstance>).opts?.store?.get === 'function';
}
