import type { Variant } from '../api/cache-options.js';
import { describe } from '../support/describe.js';
import { LimitExceededError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { exceedsBytes } from '../support/text.js';
import type { Address, VariantPairs } from './entry.js';

export const NO_VARIANT: VariantPairs = Object.freeze([]);

/** Spelling a variant costs more than the rest of a hit, and the next call often has the same. */
let last: { readonly given: readonly [string, unknown][]; readonly emptyKey: Address } | undefined;

export function addressOf(cache: string, key: string, variant: Variant | undefined): Address {
  checkKey(key);
  if (variant === undefined) return addressFromParts(cache, key, NO_VARIANT);
  if (last?.emptyKey.cache !== cache || !isSame(variant, last.given)) {
    const pairs = toVariantPairs(variant);
    if (pairs.length === 0) return addressFromParts(cache, key, NO_VARIANT);
    last = { emptyKey: addressFromParts(cache, '', pairs), given: Object.entries(variant) };
  }
  return { cache, key, variant: last.emptyKey.variant, slot: last.emptyKey.slot + key };
}

function isSame(variant: Variant, given: readonly [string, unknown][]): boolean {
  let index = 0;
  for (const name in variant) {
    const pair = given[index++];
    if (pair?.[0] !== name || pair[1] !== variant[name]) return false;
  }
  return index === given.length && Object.getPrototypeOf(variant) === Object.prototype;
}

export function addressFromParts(cache: string, key: string, variant: VariantPairs): Address {
  // Most keys are their own slot, so a hit builds no string. A leading `[` marks the rest.
  const plain = cache === '' && variant.length === 0 && !key.startsWith('[');
  return { cache, key, variant, slot: plain ? key : JSON.stringify([cache, variant]) + key };
}

export function checkKey(key: string): void {
  if (typeof key !== 'string') throw new TypeError(`A key must be a string; got ${describe(key)}`);
  if (exceedsBytes(key, LIMITS.keyBytes)) {
    throw new LimitExceededError(
      `The key ${describe(key)} is longer than the limit of 8 KiB (${LIMITS.keyBytes} bytes)`,
    );
  }
}

export function toVariantPairs(variant: Variant): VariantPairs {
  if (typeof variant !== 'object' || variant === null || Array.isArray(variant)) {
    throw new TypeError(`variant must be an object such as { language: 'en' }; got ${describe(variant)}`);
  }
  let bytes = 0;
  const pairs = Object.keys(variant)
    .sort()
    .map((name) => {
      const value = variant[name];
      if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean') {
        throw new TypeError(
          `variant ${describe(name)} must be a string, a number or a boolean; got ${describe(value)}`,
        );
      }
      bytes += Buffer.byteLength(name) + Buffer.byteLength(String(value));
      return [name, String(value)] as const;
    });
  if (bytes > LIMITS.keyBytes) {
    throw new LimitExceededError(`The variant is longer than the limit of 8 KiB (${LIMITS.keyBytes} bytes)`);
  }
  return pairs;
}
