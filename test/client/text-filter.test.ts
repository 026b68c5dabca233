import 'reflect-metadata';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { applyRules, dryRun, listRules, watchRules } from 'keytracker/rules';
import { storedBody } from '../../libs/nest/src/caching/stored-response.js';
import { gate, present, useOrganization } from '../support/organization.js';

const organization = useOrganization();

const response = (body: string | Buffer, type = 'text/html') => ({
  status: 200,
  headers: [['set', 'x-about', 'café/7']],
  madeFor: [],
  ...storedBody(body, type),
});

test('drops, in other processes too, the values and bodies that mention it', async () => {
  const [cache, other] = [await organization.open(), await organization.open({ app: 'shop' })];
  const mentioning = {
    string: 'the\ncafé/7 is open',
    bytes: Buffer.from('café/7'),
    compressed: gzipSync('anything'),
    nested: { pages: [new Map([[1, 'at café/7']])] },
    page: response('<p>café/7</p>'),
    json: response('{"name":"caf\\u00e9\\/7"}', 'application/json'),
  };
  const spared = { other: 'café/8', number: 7, upper: 'CAFÉ/7', header: response('<p>tea</p>') };
  const entries = Object.entries({ ...mentioning, ...spared });
  await cache.setMany(entries.map(([key, value]) => ({ key, value })));
  await other.invalidateKeys('*', { text: '*café/7*' });
  const keys = entries.map(([key]) => key);
  expect(await present(cache, keys)).toEqual(Object.keys(spared));
  await cache.set('string', mentioning.string);
  expect(await cache.has('string')).toBe(true);
});

test('takes lists, combines with value, and counts a text that is too dear as matching', async () => {
  const cache = await organization.open();
  const values = { a: { name: 'pear', sale: true }, b: { name: 'pear' }, c: 'apple pie', d: 'x'.repeat(2 ** 20 + 1) };
  const left = () => present(cache, Object.keys(values));
  await cache.setMany(Object.entries(values).map(([key, value]) => ({ key, value })));
  await cache.invalidateKeys('*', { text: '*pear*', value: { sale: true } });
  await cache.invalidateKeys('*', { text: ['*apple*', '!*pie'] });
  expect(await left()).toEqual(['b', 'c', 'd']);
  await cache.invalidateKeys('*', { text: '*{plum,apple}*' });
  expect(await left()).toEqual(['b']);
  await expect(cache.invalidateKeys('*', { text: /a/ as never })).rejects.toThrow('text must be a pattern');
  await expect(cache.invalidateKeys('*', { text: 'x'.repeat(9000) })).rejects.toThrow('text is longer');
});

test('a fill that it overtakes is stored only if it does not match', async () => {
  const cache = await organization.open();
  const held = gate();
  const fills = ['pear', 'plum'].map((key) => cache.getOrSet(key, () => held.pass().then(() => key)));
  await held.reached;
  await cache.invalidateKeys('*', { text: '*ear*' });
  held.open();
  await Promise.all(fills);
  expect(await present(cache, ['pear', 'plum'])).toEqual(['plum']);
});

test('a rule fills its capture in as literal text, and leaves off a filter that gets too long', async () => {
  const cache = await organization.open();
  const rules = [{ name: 'a', when: { path: '/skus/(.+)' }, invalidate: { pattern: '/pages/*', text: '*$1*' } }];
  await applyRules(cache, 'skus', rules);
  expect((await listRules(cache))[0].set.rules).toEqual(rules);
  await Promise.all([cache.set('/pages/1', 'buy a*é now'), cache.set('/pages/2', 'buy abé now')]);
  await (await watchRules(cache)).around({ method: 'PUT', url: '/skus/a*%C3%A9' }, () => {});
  expect(await present(cache, ['/pages/1', '/pages/2'])).toEqual(['/pages/2']);
  expect(dryRun(rules, { url: `/skus/${'x'.repeat(9000)}` })[0].targets).toEqual([{ pattern: ['/pages/*'] }]);
});

test("finds it among a map's keys and an object's names", async () => {
  const cache = await organization.open();
  const values = { map: new Map([['SKU-42', 3]]), record: { stock: { 'SKU-42': 3 } }, other: { 'SKU-7': 3 } };
  await cache.setMany(Object.entries(values).map(([key, value]) => ({ key, value })));
  await cache.invalidateKeys('*', { text: '*SKU-42*' });
  expect(await present(cache, Object.keys(values))).toEqual(['other']);
});
