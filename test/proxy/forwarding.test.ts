import { once } from 'node:events';
import http from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { WebSocket, WebSocketServer } from 'ws';
import { serve } from '../http/servers.js';
import { eventually, gate } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { asAsked, asking, FRESH, open, useProxy } from './harness.js';

const { start, before } = useProxy();

test('forwards to the origin alone, whatever the request line or Host says', async () => {
  let strayed = 0;
  const other = new URL(await serve((_, response) => response.end(String(++strayed))));
  const { get, seen, url } = await start(asAsked);
  for (const path of [`${other.href}a?b`, `//${other.host}/a`, '/a']) await get(path, { Host: other.host });
  expect(seen.map((request) => request.url)).toEqual(['/a?b', `//${other.host}/a`, '/a']);
  expect(seen[2].headers).toMatchObject({
    host: other.host,
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-proto': 'http',
  });
  expect((await get(`ftp://${other.host}/`)).status).toBe(400);
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  socket.write(`CONNECT ${other.host} HTTP/1.1\r\nHost: ${other.host}\r\n\r\n`);
  expect([await text(socket), strayed]).toEqual([expect.stringContaining(' 405 '), 0]);
});

test('a body keeps its framing, whatever the method and Connection say', async () => {
  const { get } = await start(async (request, response) => response.writeHead(200, FRESH).end(await text(request)));
  for (const headers of [
    { 'Transfer-Encoding': 'chunked' },
    { 'Content-Length': 4, Connection: 'content-length' },
    { 'Content-Length': 4, Connection: 'Upgrade', Upgrade: 'h2c' },
  ]) {
    expect(await get('/', headers, { body: 'body' })).toMatchObject({ text: 'body', cache: 'BYPASS' });
  }
  await get('/');
  expect((await get('/', { Connection: 'Upgrade', Upgrade: 'h2c' })).cache).toBe('HIT');
});

test('bodies stream both ways', async () => {
  const { url } = await start((request, response) => request.pipe(response));
  const sent = http.request(url, { method: 'PUT', agent: false });
  sent.write('one');
  const [answer] = await once(sent, 'response');
  expect(String((await once(answer, 'data'))[0])).toBe('one');
  sent.end('two');
  expect(await text(answer)).toBe('two');
});

test('a body that is too large passes uncached, and one that breaks off is not stored', async () => {
  const large = Buffer.alloc(5 * 2 ** 20, 'x');
  const { get, seen } = await start(({ url }, response) => {
    response.writeHead(200, { ...FRESH, ...(url === '/sized' && { 'Content-Length': large.length }) });
    if (url === '/broken') response.write('half', () => response.destroy());
    else response.end(large);
  });
  for (const path of ['/sized', '/sized', '/chunked', '/chunked'])
    expect((await get(path)).bytes.equals(large)).toBe(true);
  for (let n = 0; n < 2; n++) await expect(get('/broken')).rejects.toThrow();
  expect(seen).toHaveLength(6);
});

test('a fetch goes on for those who wait when its own client leaves, and a stream ends with its client', async () => {
  const [held, closed] = [gate(), gate()];
  const { get, url, seen, misses } = await start(async (request, response) => {
    if (request.url === '/') return held.pass().then(() => response.writeHead(200, FRESH).end('page'));
    response.on('close', closed.pass).writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders();
  });
  const first = http.get(url, { agent: false }).on('error', () => {});
  await held.reached;
  const second = get();
  await eventually(() => expect(misses()).toBe(2));
  first.destroy();
  (await open(url, '/events')).destroy();
  await closed.reached;
  held.open();
  expect([(await second).text, seen.length]).toEqual(['page', 2]);
});

test('a dead origin gives 502, a silent one 504, and a stalled body is cut', async () => {
  const { get } = await start(
    ({ url }, response) => (url === '/dead' ? response.destroy() : url === '/stalled' && response.write('x')),
    { timeout: 300 },
  );
  const silent = await Promise.all([get(), get()]);
  expect(silent.map(({ status, cache }) => `${status} ${cache}`)).toEqual(['504 MISS', '504 MISS']);
  await eventually(async () => expect((await get('/dead')).status).toBe(502));
  await eventually(() => expect(get('/stalled')).rejects.toThrow('aborted'));
});

test('upgrades pass through, and so does their refusal', async () => {
  const sockets = new WebSocketServer({ port: 0, host: '127.0.0.1', verifyClient: ({ req }) => req.url === '/open' });
  sockets.on('connection', (socket) => socket.on('message', (data) => socket.send(`${data}!`)).send('hello'));
  await once(sockets, 'listening');
  const { url, close } = await before(`http://127.0.0.1:${sockets.address().port}`);
  const socket = new WebSocket(`${url}/open`);
  expect(String((await once(socket, 'message'))[0])).toBe('hello');
  socket.send('again');
  expect(String((await once(socket, 'message'))[0])).toBe('again!');
  await expect(once(new WebSocket(`${url}/shut`), 'open')).rejects.toThrow('401');
  await Promise.all([close(), once(socket, 'close')]);
  await new Promise((resolve) => sockets.close(resolve));
});

test('without the registry it passes everything through, and caches again when that is back', async () => {
  const link = await TcpProxy.launch(registryUrl());
  const client = { registry: link.url, lease: '1s', registryTimeout: '1s' };
  const { get, post, cache } = await start(asAsked, {}, client);
  const hits = () => eventually(async () => expect((await get(asking(FRESH))).cache).toBe('HIT'));
  await hits();
  link.cut();
  await eventually(() => expect(cache.stats().lease.held).toBe(false));
  expect(await get(asking(FRESH))).toMatchObject({ status: 200, cache: 'BYPASS' });
  expect((await post('/change')).status).toBe(200);
  link.heal();
  await hits();
  await cache.close();
  await link.dispose();
});
