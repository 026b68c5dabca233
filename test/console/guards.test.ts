import { once } from 'node:events';
import { request } from 'node:http';
import { expect, test } from '@jest/globals';
import { ROUTES } from '../../apps/console/src/api/routes.js';
import { Site } from '../../apps/console/src/http/site.js';
import { inAnHour, RULES, useConsoles } from './harness.js';

const { serve, app } = useConsoles();
const DROP = { body: { tracker: 'User', args: ['7'] } };
const MIB = 1024 * 1024;

const outcome = ({ status, json }) => `${status} ${json?.error?.code ?? 'ok'}`;

test('it listens on loopback, with a new token in the fragment of its link', async () => {
  const [first, second] = [await serve(), await serve()];
  expect(first.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#token=[\w-]{32}$/);
  expect(first.url.endsWith(first.token)).toBe(true);
  expect(second.token).not.toBe(first.token);
});

test('a token that was given works, and stays out of the link', async () => {
  const { url, call } = await serve({ token: 'given-token' });
  expect(url).toMatch(/:\d+\/$/);
  expect(outcome(await call('GET /api/session', { headers: { authorization: 'bearer given-token' } }))).toBe('200 ok');
});

test('bad options are refused by name', async () => {
  await expect(serve({ token: '' })).rejects.toThrow('token must be');
  await expect(serve({ token: 'two words' })).rejects.toThrow('without spaces');
  await expect(serve({ token: 'short', allowedHosts: ['cache.test'] })).rejects.toThrow('16 characters');
  await expect(serve({ host: '' })).rejects.toThrow('not a host name');
  await expect(serve({ port: 70_000 })).rejects.toThrow('from 0 to 65535');
  await expect(serve({ port: Number(new URL((await serve()).url).port) })).rejects.toThrow('the port is in use');
});

test('no endpoint answers without the token, and it counts only in its header', async () => {
  const { call, token } = await serve();
  for (const { method, path } of ROUTES) {
    const answer = await call(`${method} /api/${path}`, { headers: { authorization: undefined } });
    expect([path, outcome(answer)]).toEqual([path, '401 unauthorized']);
  }
  for (const authorization of [
    'Bearer ',
    `Bearer ${token}x`,
    `Bearer ${token.slice(0, -1)}`,
    `Basic ${token}`,
    token,
  ]) {
    expect(outcome(await call('GET /api/session', { headers: { authorization } }))).toBe('401 unauthorized');
  }
  const elsewhere = { headers: { authorization: undefined, cookie: `token=${token}` } };
  expect(outcome(await call(`GET /api/session?token=${token}`, elsewhere))).toBe('401 unauthorized');
});

test('it answers only to its own host names, for pages too', async () => {
  const { call } = await serve({ allowedHosts: ['Cache.test'] });
  for (const host of [
    'rebound.test',
    'localhost.rebound.test',
    '127.0.0.1.rebound.test:80',
    'a@localhost',
    '192.0.2.7',
  ]) {
    for (const line of ['GET /', 'GET /api/session']) {
      expect([host, outcome(await call(line, { headers: { host } }))]).toEqual([host, '403 wrong-host']);
    }
  }
  for (const host of ['localhost:9', '[::1]:9', 'cache.TEST']) {
    expect(outcome(await call('GET /api/session', { headers: { host } }))).toBe('200 ok');
  }
});

test('on every address, it takes addresses as hosts, and still no unknown name', () => {
  const site = new Site('0.0.0.0', []);
  for (const host of ['192.0.2.7:7420', '[2001:db8::7]']) expect(() => site.checkHost({ host })).not.toThrow();
  for (const host of ['rebound.test', undefined]) expect(() => site.checkHost({ host })).toThrow('--allow-host');
});

test('a request from another site does nothing, even with the token', async () => {
  const cache = await app('books', ['/users/7']);
  const { call, origin } = await serve();
  for (const headers of [
    { origin: 'http://other.test' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:9' },
    { origin: `${origin}.other.test` },
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
  ]) {
    expect([headers, outcome(await call('POST /api/invalidate', { ...DROP, headers }))]).toEqual([
      headers,
      '403 cross-site',
    ]);
  }
  const preflight = await call('OPTIONS /api/invalidate', { headers: { origin: 'http://other.test' } });
  expect(Object.keys(preflight.headers).filter((name) => name.startsWith('access-control'))).toEqual([]);
  expect(await cache.has('/users/7')).toBe(true);

  await call('POST /api/invalidate', { ...DROP, headers: { origin, 'sec-fetch-site': 'same-origin' } });
  expect(await cache.has('/users/7')).toBe(false);
});

test('a body must be one JSON object in UTF-8', async () => {
  const { call } = await serve();
  for (const type of [undefined, 'text/plain', 'application/x-www-form-urlencoded', 'text/plain; application/json']) {
    expect(outcome(await call('POST /api/invalidate', { ...DROP, headers: { 'content-type': type } }))).toBe(
      '415 not-json',
    );
  }
  for (const body of ['', '{', 'null', '[]', Buffer.from('{"keys":"\xff"}', 'latin1')]) {
    expect((await call('POST /api/invalidate', { body })).json.error.message).toMatch(/^The body (is not|must be)/);
  }
});

test.each([
  ['announced', { 'content-length': 100 * MIB }, 1],
  ['streamed', {}, 2 * MIB + 1],
])('a body that is too large, %s, is refused before it ends', async (_how, length, size) => {
  const { origin, token, call } = await serve();
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...length };
  const upload = request(`${origin}/api/rules/check`, { method: 'POST', headers }).on('error', () => {});
  upload.write(Buffer.alloc(size, ' '));
  const [response] = await once(upload, 'response', { signal: AbortSignal.timeout(20_000) });
  upload.destroy();
  expect(response.statusCode).toBe(413);
  expect(outcome(await call('GET /api/session'))).toBe('200 ok');
});

test('a read-only console previews and checks, and changes nothing', async () => {
  const cache = await app('books', ['/users/7']);
  const { call, operations } = await serve({ readOnly: true });
  const { scheduleId } = await operations.invalidate({ keys: '/later', at: inAnHour() });
  await operations.applyRules('kept', RULES);

  for (const [line, body] of [
    ['POST /api/invalidate', DROP.body],
    ['POST /api/flush', { app: 'books' }],
    [`DELETE /api/schedules/${scheduleId}`],
    ['PUT /api/rules/added', { text: RULES }],
    ['DELETE /api/rules/kept'],
  ] as const) {
    expect([line, outcome(await call(line, { body }))]).toEqual([line, '403 read-only']);
  }
  expect((await call('POST /api/preview', DROP)).json.keys.value).toBe(1);
  expect((await call('POST /api/rules/check', { body: { text: RULES } })).json.valid).toBe(true);
  expect(await cache.has('/users/7')).toBe(true);
  expect((await call('GET /api/schedules')).json).toHaveLength(1);
  expect((await call('GET /api/rules')).json).toMatchObject([{ name: 'kept' }]);
});

test('answers and refusals carry the strict policy, and no path leads to a file', async () => {
  const { call } = await serve({ assets: new URL('../../apps/console/ui/', import.meta.url) });
  const lines = [
    'GET /',
    'GET /api/session',
    'GET /main.tsx',
    'GET /../project.json',
    'GET /%2e%2e/project.json',
    'POST /',
  ];
  const answers = await Promise.all(lines.map((line) => call(line)));
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 404, 404, 404, 405]);
  for (const { headers } of answers) {
    expect(headers).toMatchObject({ 'x-content-type-options': 'nosniff', 'cache-control': 'no-store' });
    expect(headers['content-security-policy']).toMatch(
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    );
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|data:/);
  }
});
