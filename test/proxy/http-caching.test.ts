import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { eventually, gate } from '../support/organization.js';
import { asAsked, asking, FRESH, useProxy } from './harness.js';

const { start } = useProxy();
const cc = (value: string) => ({ 'Cache-Control': value });
const inAnHour = new Date(Date.now() + 3_600_000).toUTCString();

type Case = [response: Record<string, string>, first: object, second: object, cache: string];

async function check(options: object, cases: Case[]) {
  const { get } = await start(asAsked, options);
  const found = [];
  for (const [index, [response, first, second]] of cases.entries()) {
    const path = asking(response, `/${index}`);
    const [before, after] = [await get(path, first), await get(path, second)];
    expect(before.text === after.text).toBe(after.cache === 'HIT');
    found.push([response, first, second, after.cache]);
  }
  expect(found).toEqual(cases);
}

test('stores and reuses what a shared cache may', () =>
  check({}, [
    [FRESH, {}, {}, 'HIT'],
    [cc('Max-Age="600", must-revalidate, proxy-revalidate'), {}, {}, 'HIT'],
    [cc('max-age=0, s-maxage=600'), {}, {}, 'HIT'],
    [{ Expires: inAnHour }, {}, {}, 'HIT'],
    [{ ...FRESH, status: '404' }, {}, {}, 'HIT'],
    [{}, {}, {}, 'MISS'],
    [{ Expires: '0' }, {}, {}, 'MISS'],
    [{ Expires: '3600' }, {}, {}, 'MISS'],
    [cc('max-age=600, s-maxage=0'), {}, {}, 'MISS'],
    [cc('max-age=600, Private'), {}, {}, 'MISS'],
    [cc('max-age=600, private="X-Name"'), {}, {}, 'MISS'],
    [cc('max-age=600, no-store'), {}, {}, 'MISS'],
    [cc('max-age=600, no-cache'), {}, {}, 'MISS'],
    [{ ...FRESH, Age: '600' }, {}, {}, 'MISS'],
    [{ ...FRESH, Vary: 'Accept, *' }, {}, {}, 'MISS'],
    [{ ...FRESH, status: '500' }, {}, {}, 'MISS'],
    [{ ...FRESH, status: '206' }, {}, {}, 'MISS'],
    [{ ...FRESH, 'Content-Type': 'text/event-stream' }, {}, {}, 'MISS'],
    [{ ...FRESH, 'Content-Encoding': 'zstd' }, {}, {}, 'MISS'],
    [{ ...cc('public, max-age=600'), 'Set-Cookie': 'a=1' }, {}, {}, 'MISS'],
    [FRESH, cc('no-store'), {}, 'MISS'],
    [FRESH, {}, cc('no-cache'), 'MISS'],
    [FRESH, {}, { Pragma: 'no-cache' }, 'MISS'],
    [FRESH, {}, cc('max-age=0'), 'MISS'],
    [FRESH, {}, cc('max-age=300'), 'HIT'],
    [FRESH, {}, cc('min-fresh=601'), 'MISS'],
    [FRESH, {}, { Range: 'bytes=0-1' }, 'BYPASS'],
  ]));

test("one caller never gets another's response", () => {
  const [ann, bob] = [{ Authorization: 'ann' }, { Authorization: 'bob' }];
  const [annCookie, bobCookie] = [{ Cookie: 's=ann' }, { Cookie: 's=bob' }];
  const language = { ...FRESH, Vary: 'Accept-Language' };
  return check({ ttl: 600_000 }, [
    [{}, {}, {}, 'HIT'],
    [cc('no-cache'), {}, {}, 'MISS'],
    [cc('max-age=0'), {}, {}, 'MISS'],
    [{ status: '302' }, {}, {}, 'MISS'],
    [FRESH, ann, {}, 'MISS'],
    [FRESH, {}, ann, 'MISS'],
    [cc('public, max-age=600'), ann, bob, 'HIT'],
    [cc('must-revalidate'), ann, bob, 'MISS'],
    [{}, annCookie, {}, 'MISS'],
    [{}, {}, annCookie, 'MISS'],
    [{}, { 'X-Api-Key': 'ann' }, { 'X-Api-Key': 'bob' }, 'MISS'],
    [FRESH, annCookie, bobCookie, 'HIT'],
    [{ Vary: 'Cookie' }, annCookie, annCookie, 'HIT'],
    [{ Vary: 'Cookie' }, annCookie, bobCookie, 'MISS'],
    [language, { 'Accept-Language': 'fr' }, {}, 'MISS'],
    [language, { 'Accept-Language': 'fr', Connection: 'accept-language' }, { 'Accept-Language': 'fr' }, 'MISS'],
    [FRESH, { Host: 'a.test' }, { Host: 'b.test' }, 'MISS'],
    [FRESH, { 'X-Forwarded-Host': 'a.test' }, {}, 'MISS'],
    [FRESH, { 'X-Forwarded-For': '192.0.2.1' }, {}, 'HIT'],
  ]);
});

test('keeps each variant, and reports what it did', async () => {
  const { get } = await start(asAsked);
  const path = asking({
    ...FRESH,
    Vary: 'Accept-Language',
    Age: '100',
    'X-Cache': 'theirs',
    'Cache-Status': 'inner; hit',
  });
  const answers = [];
  for (const language of ['en', 'fr', 'en', 'fr']) answers.push(await get(path, { 'Accept-Language': language }));
  expect(answers.map(({ text, cache, headers }) => `${text} ${cache} ${headers['cache-status']}`)).toEqual([
    '1 MISS inner; hit, keytracker; fwd=uri-miss; fwd-status=200; stored',
    '2 MISS inner; hit, keytracker; fwd=vary-miss; fwd-status=200; stored',
    expect.stringMatching(/^1 HIT inner; hit, keytracker; hit; ttl=[45]\d\d$/),
    expect.stringMatching(/^2 HIT/),
  ]);
  expect(answers[2].headers.age).toMatch(/^1\d\d$/);
  expect(await get('/other', cc('only-if-cached'))).toMatchObject({ status: 504 });
  for (const odd of ['/a/../b', '//b', '/%62']) expect((await get(asking(FRESH, odd))).cache).toBe('BYPASS');
});

test("answers HEAD and the client's validators, also on a miss", async () => {
  const { get, seen } = await start(asAsked);
  const path = asking({ ...FRESH, ETag: 'W/"a"', 'Last-Modified': new Date(1e12).toUTCString() });
  expect(await get(path, {}, { method: 'HEAD' })).toMatchObject({ cache: 'MISS', text: '' });
  expect(await get(path, { 'If-None-Match': '"x", "a"' })).toMatchObject({ status: 304, cache: 'MISS' });
  expect(seen[1].headers['if-none-match']).toBeUndefined();
  expect(await get(path)).toMatchObject({ status: 200, text: '2', cache: 'HIT' });
  expect(await get(path, {}, { method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '1' } });
  const since = (time: number) => ({ 'If-Modified-Since': new Date(time).toUTCString() });
  const conditions = [since(1e12), since(1e11), { ...since(1e12), 'If-None-Match': '"b"' }, { 'If-None-Match': '*' }];
  const answers = await Promise.all(conditions.map((headers) => get(path, headers)));
  expect([answers.map(({ status }) => status), seen.length]).toEqual([[304, 200, 200, 304], 2]);
});

test("a 304 refreshes the headers and the lifetime, but its cookie is only its caller's", async () => {
  let extra: object = { 'Set-Cookie': 'a=1' };
  const { get, seen } = await start((request, response) => {
    if (request.headers['if-none-match'] === '"a"') response.writeHead(304, { ...FRESH, ...extra }).end();
    else response.writeHead(200, { ...cc('no-cache'), ETag: '"a"', 'X-Kept': '1' }).end('body');
  });
  await get();
  expect(await get()).toMatchObject({ text: 'body', cache: 'REVALIDATED', headers: { 'set-cookie': ['a=1'] } });
  extra = { 'X-New': '2' };
  expect(await get()).toMatchObject({ status: 200, text: 'body', cache: 'REVALIDATED' });
  const hit = await get();
  expect(hit).toMatchObject({ text: 'body', cache: 'HIT', headers: { 'x-kept': '1', 'x-new': '2' } });
  expect([hit.headers['set-cookie'], seen.length]).toEqual([undefined, 3]);
});

test('a hit has the bytes of the miss, and filters read them whatever their coding', async () => {
  const bodies = {
    '/utf8': [Buffer.from('\uFEFFcafé'), { 'X-Name': 'é' }],
    '/plain': [Buffer.from('café'), { 'X-Name': 'é' }],
    '/latin': [Buffer.from('café', 'latin1'), { 'Content-Type': 'text/html; charset=ISO-8859-1' }],
    '/gzip': [gzipSync('un café'), { 'Content-Encoding': 'gzip' }],
    '/json': [gzipSync('{"id":7}'), { 'Content-Encoding': 'gzip' }],
    '/image': [Buffer.from([0xff, 0xd8, 0]), { 'Content-Type': 'image/jpeg' }],
  };
  const { get, cache } = await start(({ url }, response) =>
    response.writeHead(200, { ...FRESH, ...bodies[url!][1] }).end(bodies[url!][0]),
  );
  const paths = Object.keys(bodies);
  for (const path of paths) {
    const [miss, hit] = [await get(path), await get(path)];
    expect([hit.cache, [...hit.bytes], hit.headers['x-name']]).toEqual([
      'HIT',
      [...bodies[path][0]],
      miss.headers['x-name'],
    ]);
  }
  const outcomes = async () => (await Promise.all(paths.map((path) => get(path)))).map(({ cache }) => cache).join(' ');
  await cache.invalidateKeys('*', { value: { id: 7 } });
  expect(await outcomes()).toBe('HIT HIT HIT HIT MISS HIT');
  await outcomes();
  await cache.invalidateKeys('*', { text: '*café*' });
  expect(await outcomes()).toBe('MISS MISS MISS MISS HIT HIT');
});

test.each([
  ['share a request', FRESH, 1],
  ['do not share a private response', cc('private, max-age=600'), 6],
  ['share one for each variant', { ...FRESH, Vary: 'X-Group' }, 2],
])('concurrent misses %s', async (_, headers, requests) => {
  const held = gate();
  const { get, seen, misses } = await start(async (request, response) => {
    await held.pass();
    response.writeHead(200, headers).end(requests === 1 ? '' : request.headers['x-group']);
  });
  const groups = ['a', 'b', 'a', 'b', 'a', 'b'];
  const answers = Promise.all(groups.map((group) => get('/', { 'X-Group': group })));
  await eventually(() => expect(misses()).toBe(6));
  held.open();
  expect((await answers).map(({ text }) => text)).toEqual(groups.map((group) => (requests === 1 ? '' : group)));
  expect(seen).toHaveLength(requests);
  const collapsed = (await answers).filter((answer) => answer.headers['cache-status'].endsWith('; collapsed'));
  expect(collapsed).toHaveLength(6 - requests);
});

test("a caller with credentials does not get another's timeout", async () => {
  const { get, seen } = await start(
    ({ headers }, response) => headers.authorization === 'bob' && response.writeHead(200, cc('private')).end('mine'),
    { timeout: 800 },
  );
  const first = get('/me', { Authorization: 'ann' });
  await eventually(() => expect(seen).toHaveLength(1));
  expect([(await get('/me', { Authorization: 'bob' })).status, (await first).status]).toEqual([200, 504]);
});

test("the client's address, as an ingress passes it on, makes no entry of its own", async () => {
  const { get } = await start(asAsked);
  const from = async (address) => (await get(asking(FRESH), { 'X-Original-Forwarded-For': address })).cache;
  expect([await from('192.0.2.1'), await from('192.0.2.2')]).toEqual(['MISS', 'HIT']);
});

test('a 429 does not keep a URL uncached for clients that all hold a validator', async () => {
  const { get } = await start(({ headers }, response, count) =>
    response
      .writeHead(count === 1 ? 429 : headers['if-none-match'] ? 304 : 200, count === 1 ? {} : { ...FRESH, ETag: '"a"' })
      .end(),
  );
  const poll = async () => (await get('/', { 'If-None-Match': '"a"' })).cache;
  expect([await poll(), await poll(), await poll()]).toEqual(['MISS', 'MISS', 'HIT']);
});

test.each([
  ['cookie', cc('no-cache, max-age=0')],
  ['cookie', { ...cc('no-cache'), Expires: '-1' }],
  ['x-api-key', cc('s-maxage=0')],
  ['authorization', cc('must-revalidate, max-age=0')],
])('a lifetime of zero is no leave to share between callers with a %s: %j', async (name, headers) => {
  const { get } = await start((request, response) => {
    const status = request.headers['if-none-match'] === '"1"' ? 304 : 200;
    response.writeHead(status, { ...headers, ETag: '"1"' }).end(request.headers[name] ?? 'anybody');
  });
  for (const caller of ['ann', 'bob']) expect((await get('/', { [name]: caller })).text).toBe(caller);
  expect([(await get('/')).cache, (await get('/')).cache]).toEqual(['MISS', 'REVALIDATED']);
});
