import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { ROUTES } from '../../apps/console/src/api/routes.js';
import { gate, present } from '../support/organization.js';
import { inAnHour, RULES, useConsoles } from './harness.js';

const { serve, app } = useConsoles();

test('a deploy script invalidates across apps, and the history names it', async () => {
  const apps = await Promise.all([app('accounts', ['/users/7']), app('books', ['/reading/7'])]);
  const { call } = await serve();
  const { json: receipt } = await call('POST /api/invalidate', {
    body: { tracker: 'User', args: ['7'], reason: 'Release 12' },
    headers: { 'keytracker-actor': 'deploy' },
  });

  for (const cache of apps) expect(await present(cache, ['/users/7', '/reading/7'])).toEqual([]);
  expect(receipt.confirmed.map(({ app }) => app).sort()).toEqual(['accounts', 'books']);
  expect((await call('GET /api/history?search=release&since=3600000')).json.entries).toMatchObject([
    { target: 'User(7)', reason: 'Release 12', actor: expect.stringContaining('deploy via console') },
  ]);
});

test('a flush reaches one app, and nothing else empties a cache unasked', async () => {
  const [accounts, books] = await Promise.all([app('accounts', ['/a']), app('books', ['/a'])]);
  const { call } = await serve();
  for (const [line, body, code] of [
    ['POST /api/flush', {}, 'invalid-input'],
    ['POST /api/flush', { app: '*' }, 'invalid-input'],
    ['POST /api/flush', { app: 'bokos' }, 'unknown-app'],
    ['POST /api/invalidate', { keys: '*' }, 'needs-confirmation'],
    ['POST /api/invalidate', { keys: '/a', app: 'books' }, 'invalid-input'],
    ['POST /api/invalidate?apps=books', { keys: '/a' }, 'invalid-input'],
  ] as const) {
    expect([body, await call(line, { body })]).toMatchObject([body, { status: 400, json: { error: { code } } }]);
  }
  await call('POST /api/flush', { body: { app: 'books' } });
  expect([await accounts.has('/a'), await books.has('/a')]).toEqual([true, false]);
});

test('keys are listed by page, found and explained, the longest too', async () => {
  const longest = `/${'é'.repeat(4000)}`;
  await app('books', ['/a?b=1&c', '/b', longest]);
  const { call } = await serve();

  const first = (await call('GET /api/keys?tracker=User&args=7&limit=2')).json;
  const second = (await call(`GET /api/keys?tracker=User(7)&cursor=${encodeURIComponent(first.next)}`)).json;
  expect(first.keys).toHaveLength(2);
  expect([...first.keys, ...second.keys].map(({ key }) => key).sort()).toEqual(['/a?b=1&c', '/b', longest]);
  expect((await call('GET /api/search?patterns=/a*&patterns=/b')).json.keys).toHaveLength(2);
  expect((await call(`GET /api/explain?key=${encodeURIComponent(longest)}`)).json.entries).toMatchObject([
    { app: 'books', state: 'live' },
  ]);
});

test('a schedule is cancelled once, and a rule set is not overwritten unseen', async () => {
  await app('books');
  const { call } = await serve();
  const { scheduleId } = (await call('POST /api/invalidate', { body: { keys: '/a', at: inAnHour() } })).json;
  expect((await call(`DELETE /api/schedules/${scheduleId}`)).json).toEqual({ cancelled: scheduleId });
  expect((await call(`DELETE /api/schedules/${scheduleId}`)).status).toBe(404);

  expect((await call('PUT /api/rules/check', { body: { text: RULES, ifVersion: 0 } })).json.version).toBe(1);
  expect((await call('PUT /api/rules/check', { body: { text: `${RULES}# more`, ifVersion: 0 } })).status).toBe(409);
  const invalid = await call('PUT /api/rules/check', { body: { text: RULES.replace('$1', '$2') } });
  expect(invalid).toMatchObject({ status: 400, json: { error: { code: 'invalid-rules', problems: [{ line: 4 }] } } });
  expect((await call('GET /api/rules/check/versions')).json).toMatchObject([{ version: 1, text: RULES }]);
});

test('bad input is a 4xx that names the cause', async () => {
  await app('books');
  const { call } = await serve();
  for (const [line, status, cause, body] of [
    ['GET /api/keys?tracker=Usr&args=7', 400, 'User'],
    ['GET /api/keys?tracker=User&args=seven', 400, 'User(id: int)'],
    ['GET /api/keys', 400, 'tracker'],
    ['GET /api/search', 400, 'pattern'],
    ['GET /api/explain', 400, 'key'],
    ['GET /api/history?limit=many', 400, 'limit'],
    ['GET /api/history?cursor=%00', 400, 'cursor'],
    ['GET /api/history?app=a&app=b', 400, 'only once'],
    ['GET /api/history?ap=books', 400, '"ap"'],
    ['GET /api/activity?range=long', 400, 'range'],
    ['DELETE /api/rules/%zz', 400, 'percent'],
    ['DELETE /api/schedules/%00', 400, 'schedule'],
    ['PUT /api/rules/a', 400, 'text', {}],
    ['POST /api/rules/test', 400, 'request', { text: RULES, requests: [7] }],
    ['GET /api/invalidate', 405, 'POST'],
    ['GET /api/nothing', 404, 'endpoint'],
  ] as const) {
    const { status: given, json } = await call(line, { body });
    expect([line, given, json.error?.message]).toEqual([line, status, expect.stringContaining(cause)]);
  }
});

test('an empty registry is a 503 that says what to do', async () => {
  const { call } = await serve();
  const error = { code: 'not-migrated', message: expect.stringContaining('migrate') };
  expect(await call('GET /api/status')).toMatchObject({ status: 503, json: { error } });
});

test('close lets a request end, and then frees the port', async () => {
  const { pass, open, reached } = gate();
  const { call, close } = await serve({ operations: { trackers: () => pass().then(() => []) } as any });
  const answer = call('GET /api/trackers');
  await reached;
  const closed = close();
  open();
  expect((await answer).json).toEqual([]);
  await closed;
  await expect(call('GET /api/session')).rejects.toThrow(/ECONNREFUSED|ECONNRESET|hang up/);
});

test('the manual lists every endpoint with its fields', () => {
  const lines = readFileSync(new URL('../../docs/reference/console.md', import.meta.url), 'utf8').split('\n');
  for (const { method, path, fields } of ROUTES) {
    const start = `| \`${method} /api/${path}\``;
    const row = lines.find((line) => line.replace(/:(name|id)/, '*').startsWith(start));
    expect([start, row]).toEqual([start, expect.any(String)]);
    if (fields.includes('everything')) continue;
    for (const field of fields) expect(row).toContain(`\`${field}\``);
  }
});
