import { checkOptionNames, describe, type Duration, toMilliseconds, toName } from '@keytracker/core';

export interface SharedStoreOptions {
  /** Names the store in events. */
  name?: string;
  /** Starts each key, before the app's name. Default: `'keytracker:'`. */
  prefix?: string;
  /** How long a call may take before it counts as a miss. Large values and batches get longer. Default: `'500ms'`. */
  timeout?: Duration;
}

export interface SharedStoreSettings {
  readonly name: string;
  readonly prefix: string;
  readonly timeoutMs: number;
}

export function toSettings(options: SharedStoreOptions, kind: 'redis' | 'keyv' | 'custom'): SharedStoreSettings {
  const owner = `${kind}Store`;
  checkOptionNames(options, ['name', 'prefix', 'timeout'], owner);
  const { name = kind, prefix = 'keytracker:', timeout = 500 } = options;
  return {
    name: toName(name, `${owner}: name`),
    prefix: toPrefix(prefix, owner),
    timeoutMs: toMilliseconds(timeout, `${owner}: timeout`),
  };
}

function toPrefix(prefix: string, owner: string): string {
  if (typeof prefix === 'string' && /^[^\p{Cc}\p{Surrogate}]{0,128}$/u.test(prefix)) return prefix;
  throw new TypeError(`${owner}: prefix must be up to 128 printable characters; got ${describe(prefix)}`);
}
