import { expect, test } from '@jest/globals';
import { type InvalidationBatch, tracker } from 'keytracker';
import { Book, eventually, gate, User, useOrganization } from '../support/organization.js';
import { serveTracked } from './servers.js';

const organization = useOrganization();
const Page = tracker('Page', { params: ['slug'], keys: 'matches nothing' });

const refused = ({ headers }: Response) =>
  ['cache-control', 'surrogate-control', 'cdn-cache-control'].every((name) => headers.get(name)?.includes('no-store'));

test.each([
  ['Surrogate-Key', ' '],
  ['Cache-Tag', ','],
] as const)('%s has legal tags, which are those that the subscription hands out', async (cdn, separator) => {
  const cache = await organization.open({ lease: '20s' });
  const batches: InvalidationBatch[] = [];
  cache.subscribe('cdn', (batch) => batches.push(batch));
  const slugs = ['a b,c\r\n', 'Case', 'case', 'é'.repeat(500)];
  const url = await serveTracked(cache, { cdn }, (_, response) => {
    slugs.forEach((slug) => Page(slug));
    response.writeHead(200, [cdn, 'own', 'Set-Cookie', 'a=1', 'Set-Cookie', 'b=2']);
  });
  const response = await fetch(url);
  const [own, ...tags] = response.headers.get(cdn)!.split(separator);
  expect([own, refused(response), response.headers.getSetCookie()]).toEqual(['own', false, ['a=1', 'b=2']]);
  expect(new Set(tags).size).toBe(slugs.length + 1);
  for (const tag of tags) expect(tag).toMatch(/^[a-z0-9]{1,32}$/);

  await eventually(() => expect(batches).toHaveLength(1));
  await cache.invalidate(slugs.map((slug) => Page(slug)));
  await eventually(() => expect(batches.flatMap((batch) => batch.tags)).toEqual(tags));
});

test('tags that do not fit keep the response from the CDN, whatever the app asked of it', async () => {
  const cache = await organization.open({ lease: '20s' });
  const vendors = ['Cloudflare-CDN-Cache-Control', 'Akamai-Cache-Control', 'Edge-Control'];
  const url = await serveTracked(cache, { cdn: 'Cache-Tag', maxBytes: 200 }, (request, response) => {
    for (let id = 0; id < Number(request.url!.slice(1)); id++) Book(id);
    const forever = 'max-age=31536000';
    response.writeHead(200, 'Fine', {
      'cache-control': forever,
      ...Object.fromEntries(vendors.map((name) => [name, forever])),
    });
  });
  const [fits, overflows] = [await fetch(`${url}/10`), await fetch(`${url}/11`)];
  expect([refused(fits), fits.headers.get('cache-tag')!.length, fits.statusText]).toEqual([false, 200, 'Fine']);
  expect(refused(overflows)).toBe(true);
  expect(['cache-tag', ...vendors].filter((name) => overflows.headers.has(name))).toEqual([]);
});

test.each([
  ['its tracker is invalidated', (cache) => cache.invalidate(User(7)), true],
  ['its URL is invalidated', (cache) => cache.invalidateKeys('/users/*'), true],
  ['the process loses its lease', (cache) => cache.close(), true],
  ['another tracker is invalidated', (cache) => cache.invalidate(User(8)), false],
])('a response is judged again where %s while it is being made', async (_, meanwhile, expected) => {
  const cache = await organization.open({ lease: '20s' });
  const slow = gate();
  const url = await serveTracked(cache, { cdn: 'Surrogate-Key' }, () => (User(7), slow.pass()));
  const response = fetch(`${url}/users/7`);
  await slow.reached;
  await meanwhile(cache);
  slow.open();
  expect(refused(await response)).toBe(expected);
});
