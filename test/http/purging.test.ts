import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { compileKeyFilter } from '@keytracker/core';
import fc from 'fast-check';
import { purgeCdn, type PurgeCdnOptions } from 'keytracker/http';
import { expressionsForPatterns } from '../../libs/http/src/purging/url-expressions.js';
import { Book, eventually, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { serve } from './servers.js';

const organization = useOrganization();

/** A CDN's API, which gives these answers in turn and then 200, and two processes that purge it. */
async function start(options: Partial<PurgeCdnOptions>, answers: [number, object?][] = []) {
  const calls: { at: number; tags: string[] }[] = [];
  const url = await serve((request, response) => {
    calls.push({ at: Date.now(), tags: String(request.headers['surrogate-key']).split(' ') });
    const [status, headers] = answers.shift() ?? [200];
    response.writeHead(status, headers as never).end('{}');
  });
  const caches = [await organization.open(), await organization.open()];
  const purge = (tags, signal) => fetch(url, { method: 'POST', headers: { 'Surrogate-Key': tags.join(' ') }, signal });
  for (const cache of caches) purgeCdn(cache, { purge, ...options });
  // A new subscription begins with everything.
  await eventually(() => expect(calls[0]?.tags).toEqual(['keytracker']));
  const gaps = () => calls.slice(1).map(({ at }, index) => at - calls[index].at);
  return { cache: caches[0], calls, gaps };
}

/** Timers count whole milliseconds. A busy machine only widens a gap. */
const SLACK = 5;

test('purges keep to the batch size and to both rates', async () => {
  const { cache, calls, gaps } = await start({ batchSize: 4, requestsPerSecond: 20, tagsPerSecond: 40 });
  await cache.invalidate([1, 2, 3, 4, 5, 6, 7, 8, 9].map((id) => Book(id)));
  await eventually(() => expect(calls).toHaveLength(4));
  await cache.delete('/books/1');
  await eventually(() => expect(calls[4]?.tags).toEqual(['keytracker']));
  expect(calls.map(({ tags }) => tags.length)).toEqual([1, 4, 4, 1, 1]);
  gaps().forEach((gap, index) => expect(gap).toBeGreaterThan([50, 100, 100, 50][index] - SLACK));
});

test('a 429 is sent again after its Retry-After, by no process sooner, and a failure is retried', async () => {
  const answers: [number, object?][] = [[429, { 'Retry-After': '2' }], [500]];
  const { calls, gaps } = await start({ requestsPerSecond: 1000 }, answers);
  await eventually(() => expect(calls).toHaveLength(3));
  expect(gaps()[0]).toBeGreaterThan(2000 - SLACK);
  expect(calls.map(({ tags }) => tags.join())).toEqual(['keytracker', 'keytracker', 'keytracker']);
  expect(organization.warnings).toEqual([expect.stringContaining('429'), expect.stringContaining('500')]);
});

test('bad options are refused', async () => {
  const cache = await organization.open();
  const purge = () => Promise.resolve(new Response());
  expect(() => purgeCdn(cache, { purge, requestsPerSecond: 0 })).toThrow('requestsPerSecond must be a number above 0');
  expect(() => purgeCdn(cache, { purge, rate: 1 } as never)).toThrow('rate');
  expect(() => purgeCdn(cache, {} as never)).toThrow('purge must be a function');
});

test("a pattern's expressions match every URL that it matches", () => {
  const joined = (...pieces: string[]) =>
    fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((list) => `/${list.join('')}`);
  const patterns = joined('a', 'b', '.', '*', '*', '?', '[ab]', '{a,b}', '\\?', '{', 'é');
  let matched = 0;
  fc.assert(
    fc.property(
      patterns,
      fc.array(joined('a', 'b', '.', '?', '{', 'é', '[ab]'), { minLength: 30 }),
      (pattern, urls) => {
        // JavaScript has no atomic groups. Taking the first place where a text fits loses no match.
        const expression = new RegExp(expressionsForPatterns([pattern])!.join('|').replaceAll('(?>', '(?:'));
        for (const url of urls.filter((one) => compileKeyFilter(pattern).matches(one))) {
          matched++;
          expect(Buffer.from(url).toString('latin1')).toMatch(expression);
        }
      },
    ),
    { seed: 1, numRuns: 300 },
  );
  expect(matched).toBeGreaterThan(100);
});

test('Retry-After still holds once a lost claim is back', async () => {
  const link = await TcpProxy.launch(registryUrl());
  const cache = await organization.open({ registry: link.url, lease: '5s' });
  const times: number[] = [];
  const busy = new Response(null, { status: 429, headers: { 'Retry-After': '10' } });
  purgeCdn(cache, { purge: async () => (times.push(Date.now()) === 1 ? busy : new Response()) });
  await eventually(() => expect(times).toHaveLength(1));
  link.cut();
  await sleep(6000);
  link.heal();
  await eventually(() => expect(times).toHaveLength(2));
  expect(times[1] - times[0]).toBeGreaterThan(10_000 - SLACK);
  await cache.close();
  await link.dispose();
});
