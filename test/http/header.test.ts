import { describe, expect, test } from '@jest/globals';
import axios from 'axios';
import { tracker } from 'keytracker';
import { type FollowOptions, trackAxios, trackedFetch, trackRequests } from 'keytracker/http';
import { uniqueSchema } from '../support/postgres.js';
import { Book, eventually, present, User, Users, useOrganization } from '../support/organization.js';
import { HEADER, serve, serveTracked } from './servers.js';

const organization = useOrganization();
const Page = tracker('Straße', { params: ['slug'], keys: ['*', '!/é *'] });

const CLIENTS = {
  fetch: (options?: FollowOptions) => {
    const call = trackedFetch(fetch, options);
    return async (url: string) => (await call(url)).text();
  },
  axios: (options?: FollowOptions) => {
    const instance = axios.create({ proxy: false, responseType: 'text' });
    trackAxios(instance, options);
    return (url: string) =>
      instance.get(url).then(
        ({ data }) => data,
        ({ response }) => response.data,
      );
  },
};

const openBoth = async () => ({
  a: await organization.open({ app: 'a', lease: '20s' }),
  b: await organization.open({ app: 'b', lease: '20s' }),
});

describe.each(['fetch', 'axios'] as const)('through %s', (kind) => {
  test("entries follow the other service's trackers with their filters, also from an error status", async () => {
    const { a, b } = await openBoth();
    const url = await serveTracked(b, { trackers: true }, (request, response) => {
      if (request.url === '/gone') response.statusCode = 404;
      return User(7);
    });
    const call = CLIENTS[kind]();
    const keys = ['/users/7', '/page', '/gone'];
    // At once, so that one client serves several scopes.
    await Promise.all([...keys.map((key) => a.getOrSet(key, () => call(url + key))), a.set('/unrelated', 1)]);
    await b.invalidate(Users());
    expect(await present(a, keys)).toEqual(['/page', '/gone']);
    await b.invalidate(User(7));
    expect(await present(a, [...keys, '/unrelated'])).toEqual(['/unrelated']);
    expect(organization.warnings).toEqual([]);
  });

  test('any argument survives as header text', async () => {
    const { a, b } = await openBoth();
    const slugs = ['a\r\nSet-Cookie: x=1', 'two  spaces, "quoted"\\', '\0\x7f\u2028', '日本語🙂', '\ud800', ''];
    const url = await serveTracked(b, { trackers: true }, (request) => Page(slugs[Number(request.url!.slice(1))]));
    for (const [index, slug] of slugs.entries()) {
      expect((await fetch(`${url}/${index}`)).headers.get(HEADER)).toMatch(/^[!-~]+$/);
      await a.getOrSet('page', () => CLIENTS[kind]()(`${url}/${index}`));
      expect(await a.has('page')).toBe(true);
      await b.invalidate(Page(slug));
      expect(await a.has('page')).toBe(false);
    }
  });

  test('a missing header or a redirect stops the caching, unless that is ignored', async () => {
    const { a, b } = await openBoth();
    const tracked = await serveTracked(b, { trackers: true }, () => 'tracked');
    const plain = await serve((request, response) =>
      (request.url === '/moved' ? response.writeHead(302, { location: tracked }) : response).end(),
    );
    for (const missing of [undefined, 'ignore'] as const) {
      const call = CLIENTS[kind]({ missing });
      const keys = ['/secret-path', '/moved', '/again'];
      for (const key of keys) await a.getOrSet(key, () => call(plain + key));
      expect(await present(a, keys)).toEqual(missing ? keys : []);
    }
    expect(organization.warnings).toEqual([
      expect.stringContaining(`${plain} that has no KeyTracker-Trackers header`),
      expect.stringContaining('redirect'),
    ]);
  });
});

test('a header that cannot be trusted stops the caching, whatever the options', async () => {
  const { a, b } = await openBoth();
  const good = (await fetch(await serveTracked(b, { trackers: true }, () => Book(1)))).headers.get(HEADER)!;
  const changed = (change: object) => JSON.stringify({ ...JSON.parse(good), ...change });
  const bad = [
    ...['too-many', 'stale', 'unknown', '', 'null', '[]', good.slice(0, -3), `${good}, ${good}`],
    ...[{ v: 2 }, { epoch: 'another' }, { position: -1 }, { position: '3' }, { trackers: undefined }].map(changed),
    ...[[{ ids: [7] }], [{ ids: ['Book'] }], [{ ids: 'Book(1)' }], [{ ids: ['Book(1)'], keys: [] }]].map((trackers) =>
      changed({ trackers }),
    ),
  ];
  const headers = [good, ...bad];
  const url = await serve((request, response) => response.setHeader(HEADER, headers[+request.url!.slice(1)]).end('x'));
  const call = CLIENTS.fetch({ missing: 'ignore' });
  for (const [index, header] of headers.entries()) {
    expect(await a.getOrSet(header, () => call(`${url}/${index}`))).toBe('x');
  }
  expect(await present(a, headers)).toEqual([good]);
});

test('a service on another registry is not cached from', async () => {
  const a = await organization.open({ lease: '20s' });
  const b = await organization.open({ schema: uniqueSchema() });
  const url = await serveTracked(b, { trackers: true }, () => Book(1));
  expect(await a.run(async () => a.set('page', await CLIENTS.fetch()(url)))).toBe(false);
  expect(organization.warnings).toEqual([expect.stringContaining('another registry')]);
});

test('the header says so where it cannot describe the response', async () => {
  const { b } = await openBoth();
  const fill = (fails) =>
    b.getOrSet('k', () => (fails ? Promise.reject(new Error()) : 1), { ttl: 1, staleIfError: '1h' });
  await fill(false);
  await eventually(async () => expect(await b.has('k')).toBe(false));
  const url = await serveTracked(b, { trackers: true, maxBytes: 500 }, (request, response) => {
    if (request.url === '/stale') return fill(true);
    if (request.url === '/lost') return b.run(() => (Book(1), response.writeHead(200)));
    for (let id = 0; id < Number(request.url!.slice(1)); id++) Book(id);
  });
  const header = async (path) => (await fetch(url + path)).headers.get(HEADER);
  expect([await header('/stale'), await header('/lost')]).toEqual(['stale', 'unknown']);
  expect([await header('/45'), await header('/60000')]).toEqual(['too-many', 'too-many']);
  expect(JSON.parse((await header('/30'))!).trackers[0].ids).toHaveLength(30);
});

test('a hit names what its entry follows, and a body is read in the scope', async () => {
  const { b } = await openBoth();
  await b.run(() => (Book(1), b.getOrSet('k', () => Book(2).id)));
  const track = trackRequests(b, { trackers: true });
  const url = await serve((request, response) =>
    track(request, response, () => request.resume().on('end', async () => response.end(await b.get('k')))),
  );
  const response = await fetch(url, { method: 'POST', body: 'x'.repeat(500_000) });
  expect(JSON.parse(response.headers.get(HEADER)!).trackers).toEqual([{ ids: ['Book(2)', 'Book(1)'] }]);
});

test('only those who are meant to see the header get it', async () => {
  const { b } = await openBoth();
  const answers = { '/yes': () => true, '/no': () => false, '/async': async () => true, '/throws': () => Book('x') };
  const url = await serveTracked(b, { trackers: (request) => answers[request.url!]() }, () => Book(1));
  const silent = await serveTracked(b, {}, () => Book(1));
  const urls = [...Object.keys(answers).map((path) => url + path), silent];
  const named = await Promise.all(urls.map(async (each) => (await fetch(each)).headers.has(HEADER)));
  expect(named).toEqual([true, false, false, false, false]);
  expect(organization.warnings).toEqual([expect.stringContaining('the trackers option failed')]);
});

test('bad options are refused', async () => {
  const cache = await organization.open();
  expect(() => trackRequests(cache, { cdn: 'fastly' as any })).toThrow(/'Surrogate-Key' or 'Cache-Tag'/);
  expect(() => trackRequests(cache, { maxBytes: 20_000 })).toThrow(/at most 16,384/);
  expect(() => trackRequests(cache, { trackers: 'yes' as any })).toThrow(/trackers must be/);
  expect(() => trackedFetch('http://b' as any)).toThrow(/the fetch to wrap/);
  expect(() => trackedFetch(fetch, { missing: 'cache' as any })).toThrow(/missing must be/);
  expect(() => trackAxios({} as any)).toThrow(/an axios instance/);
});
