import { expect, test } from '@jest/globals';
import { addressFromParts, addressOf, toVariantPairs } from './address.js';

const calls: [cache: string, variant: any][] = [
  ['', {}],
  ['', { a: '1' }],
  ['', { a: 1 }],
  ['', { a: '2' }],
  ['', { b: '1' }],
  ['', { a: '1', b: '1' }],
  ['', { b: '1', a: '1' }],
  ['', Object.assign(Object.create({ b: '1' }), { a: '1' })],
  ['named', { a: '1' }],
];

test('an address does not depend on the call before it', () => {
  for (const [earlierCache, earlier] of calls) {
    for (const [cache, variant] of calls) {
      addressOf(earlierCache, 'earlier', earlier);
      expect(addressOf(cache, 'k', variant)).toEqual(addressFromParts(cache, 'k', toVariantPairs(variant)));
    }
  }
});

test('a variant that has changed since the last call is spelled anew', () => {
  const variant = { user: '1' };
  addressOf('', 'k', variant);
  variant.user = '2';
  expect(addressOf('', 'k', variant).variant).toEqual([['user', '2']]);
});

test('a list is refused also after a variant with the same items', () => {
  addressOf('', 'k', { 0: 'a' });
  expect(() => addressOf('', 'k', ['a'] as any)).toThrow('variant must be an object');
});
