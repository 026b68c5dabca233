import { text } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { integrationOf } from '@keytracker/core';
import { tracker } from 'keytracker';
import { trackSql } from 'keytracker/pg';
import { applyRules } from 'keytracker/rules';
import pg from 'pg';
import { Book, eventually, gate, User, Users } from '../support/organization.js';
import { createDatabase } from '../support/postgres.js';
import { asAsked, asking, FRESH, open, useProxy } from './harness.js';

const { start, before, organization } = useProxy();
const tagged = (tags: string) => ({ ...FRESH, 'KeyTracker-Tags': tags });

test('tags follow the shared definitions, and neither header crosses the proxy', async () => {
  const Pair = tracker('Pair', { params: ['a', 'b'] });
  const { get, seen } = await start(asAsked, { trackers: [User, Users, Book, Pair] });
  const other = await organization.open();
  const pages = [
    asking(tagged('User(007), Book(12)'), '/users/7'),
    asking(tagged('User(7)'), '/elsewhere'),
    asking(tagged(' ,Pair( "a, \\"b)" , é ),Users'), '/users/pair'),
  ];
  const missesAfter = async (handle?) => {
    if (handle) await other.invalidate(handle);
    const outcomes = [];
    for (const page of pages) outcomes.push((await get(page)).cache);
    return outcomes.flatMap((outcome, index) => (outcome === 'MISS' ? [index] : []));
  };
  expect(await missesAfter()).toEqual([0, 1, 2]);
  expect(await missesAfter(User(8))).toEqual([]);
  expect(await missesAfter(User(7))).toEqual([0, 1]);
  expect(await missesAfter(Book(12))).toEqual([0]);
  expect(await missesAfter(Users())).toEqual([0, 2]);
  expect(await missesAfter(Pair('a, "b)', 'é'))).toEqual([2]);

  const supplied = { 'KeyTracker-Tags': 'Book(1)', 'KeyTracker-Invalidate': 'Book(12)', KeyTracker_Tags: 'Book(1)' };
  const answers = [
    await get(asking({ ...tagged('Book(2)'), 'KeyTracker-Invalidate': 'Book(3)' }), supplied),
    await get(pages[0]),
  ];
  const names = [seen.at(-1), ...answers].flatMap(({ headers }) => Object.keys(headers));
  expect([names.filter((name) => name.startsWith('keytracker')), answers[1].cache]).toEqual([[], 'HIT']);
});

test('a response with a tag that cannot be read is served, and not stored', async () => {
  const { get } = await start(asAsked);
  for (const tags of [
    'User(7',
    'User(x)',
    'User',
    'User(1,2)',
    'Usre(7)',
    'User(7) Book(1)',
    'Book(1); User(7)',
    'Book(1,)',
  ]) {
    const [, again] = [await get(asking(tagged(tags))), await get(asking(tagged(tags)))];
    expect([tags, again.status, again.cache]).toEqual([tags, 200, 'MISS']);
  }
  expect(organization.warnings).toContainEqual(expect.stringContaining("no tracker named 'Usre'"));
});

test('without definitions every spelling is followed, and a tracker that has parents is refused', async () => {
  const other = await organization.open({ trackers: [User, Users, Book] });
  const { get } = await start(asAsked, { trackers: [] });
  const twice = async (tags) => [(await get(asking(tagged(tags)))).cache, (await get(asking(tagged(tags)))).cache];
  expect(await twice('Book(012)')).toEqual(['MISS', 'HIT']);
  await other.invalidate(Book(12));
  expect(await twice('Book(012)')).toEqual(['MISS', 'HIT']);
  expect(await twice('User(7)')).toEqual(['MISS', 'MISS']);
  expect(organization.warnings).toEqual([expect.stringContaining('User has parents')]);
});

test.each(['head', 'body', 'trailer'])('an invalidation before the %s overtakes the fetch', async (part) => {
  const held = gate();
  const { get, misses, url } = await start(async (_, response, count) => {
    if (part === 'head' && count === 1) await held.pass();
    response.writeHead(200, part === 'trailer' ? FRESH : tagged('Book(1)')).write('version ');
    if (part !== 'head' && count === 1) await held.pass();
    response.addTrailers(part === 'trailer' ? { 'KeyTracker-Tags': 'Book(1)' } : {});
    response.end(String(count));
  });
  const first = open(url, '/').then(text);
  await held.reached;
  await (await organization.open()).invalidate(Book(1));
  const joiners = [get(), get()];
  await eventually(() => expect(misses()).toBe(3));
  held.open();
  expect(await first).toBe('version 1');
  expect((await Promise.all(joiners)).map(({ text }) => text)).toEqual(['version 2', 'version 2']);
  expect(await get()).toMatchObject({ text: 'version 2', cache: 'HIT' });
});

test('a 304 keeps the tags, adds its own, and revives nothing that was invalidated', async () => {
  const held = gate();
  const { get, cache } = await start(async (request, response, count) => {
    // As with a validator that does not cover the change.
    if (request.headers['if-none-match'] === undefined) {
      return response.writeHead(200, { ...tagged('Book(1)'), ETag: '"a"' }).end(String(count));
    }
    if (count === 6) await held.pass();
    response.writeHead(304, tagged('Book(2)')).end();
  });
  const revalidate = () => get('/', { 'Cache-Control': 'no-cache' });
  // A response is stored after it was sent. A plain request waits for that, and one with `no-cache` does not.
  const missThenHit = async () => expect([(await get()).cache, (await get()).cache]).toEqual(['MISS', 'HIT']);
  await missThenHit();
  for (const id of [1, 2]) {
    expect((await revalidate()).headers['cache-status']).toBe('keytracker; fwd=request; fwd-status=304; stored');
    await cache.invalidate(Book(id));
    await missThenHit();
  }
  const overtaken = revalidate();
  await held.reached;
  await cache.invalidate(Book(1));
  held.open();
  expect(await overtaken).toMatchObject({ text: '5', cache: 'REVALIDATED' });
  expect(await get()).toMatchObject({ text: '7', cache: 'MISS' });
});

test("a response follows neither the tags of the one it replaces, nor another variant's", async () => {
  const { get, cache } = await start((_, response, count) =>
    response.writeHead(200, { ...tagged(`Book(${count})`), Vary: 'X-Group' }).end(),
  );
  for (const headers of [{}, {}, { 'X-Group': 'b' }, { 'Cache-Control': 'no-cache' }, {}]) await get('/', headers);
  await cache.invalidate(Book(1));
  expect([(await get()).cache, (await get('/', { 'X-Group': 'b' })).cache]).toEqual(['HIT', 'HIT']);
});

test('an origin with a client of its own is followed, back to its stamp', async () => {
  const { get, cache } = await start(asAsked);
  const page = () => {
    const header = JSON.stringify({ v: 1, ...integrationOf(cache).stamp(), trackers: [{ ids: ['Book(1)'] }] });
    return asking({ ...FRESH, 'KeyTracker-Trackers': header });
  };
  const lagging = page();
  await cache.invalidate(Book(1));
  const outcomes = [];
  for (const path of [lagging, lagging, page(), page()]) outcomes.push((await get(path)).cache);
  expect(outcomes).toEqual(['MISS', 'MISS', 'MISS', 'HIT']);
});

test('a change invalidates its own URL, its Location and what it names, in every proxy', async () => {
  const { get, origin } = await start(asAsked);
  const { post } = await before(origin);
  const pages = [asking(FRESH, '/own'), asking(FRESH, '/made'), asking(tagged('Book(1)')), asking(tagged('Book(2)'))];
  const missesAfter = async (path: string) => {
    for (const page of [...pages, ...pages]) await get(page);
    await post(path);
    const answers = await Promise.all(pages.map((page) => get(page)));
    return answers.flatMap(({ cache }, index) => (cache === 'MISS' ? [index] : []));
  };
  expect(await missesAfter(pages[0])).toEqual([0]);
  expect(await missesAfter(asking({ Location: pages[1], status: '201' }))).toEqual([1]);
  expect(await missesAfter(asking({ Location: pages[1], status: '403' }))).toEqual([]);
  expect(await missesAfter(asking({ 'KeyTracker-Invalidate': 'Book(01), Other(x)', status: '500' }))).toEqual([2]);
  expect(await missesAfter(asking({ 'KeyTracker-Invalidate': 'Book(1' }))).toEqual([0, 1, 2, 3]);
});

const RULES = [
  {
    name: 'bid',
    when: { method: 'POST', path: '/bids', body: { 'item.id': '(\\d+)' } },
    invalidate: { key: '/items/$1' },
  },
];

test('rules read JSON, forms and uploads, and pass the body on whole', async () => {
  await applyRules(await organization.open(), 'bids', RULES);
  const { get, post } = await start(
    async (request, response) => {
      const body = await text(request);
      response.writeHead(body === '{refused' ? 400 : 200).end(String(body.length));
    },
    { ttl: 600_000 },
  );
  const upload = '--b\r\nContent-Disposition: form-data; name="item.id"\r\n\r\n7\r\n--b--\r\n';
  const pages = ['/items/7', '/items/9007199254740993', '/items/8'];
  for (const [type, body, expected] of [
    ['application/json', '{"item":{"id":7}}', 'MISS HIT HIT'],
    ['text/plain', '{"item":{"id":9007199254740993}}', 'HIT MISS HIT'],
    ['application/x-www-form-urlencoded', 'item%5Bid%5D=7&item[id]=8', 'MISS HIT MISS'],
    ['multipart/form-data; boundary=b', upload, 'MISS HIT HIT'],
    ['application/json', '{refused', 'HIT HIT HIT'],
    ['application/json', `{"item":{"id":7}${' '.repeat(5e6)}}`, 'MISS MISS MISS'],
  ]) {
    for (const page of [...pages, ...pages]) await get(page);
    expect((await post('/bids', { 'Content-Type': type }, body)).text).toBe(String(body.length));
    expect((await Promise.all(pages.map((page) => get(page)))).map(({ cache }) => cache).join(' ')).toBe(expected);
  }
});

test.each(['answers', 'ends its body', 'fails', 'answers too late', 'answers a client that has left'])(
  'what was read before the origin %s is invalidated',
  async (ending) => {
    const held = gate();
    let version = 'old';
    const late = ending === 'answers too late';
    const handler = async (request, response) => {
      if (request.method === 'GET') return response.writeHead(200, FRESH).end(version);
      if (ending === 'ends its body') response.writeHead(200, { 'Content-Length': 2 }).write('o');
      await held.pass();
      version = 'new';
      if (ending === 'fails') response.destroy();
      else response.end('k');
    };
    const { get, origin } = await start(handler);
    const rules = [{ name: 'a', when: { path: '/change' }, invalidate: { key: '/page' } }];
    const { url } = await before(origin, { rules, ...(late && { timeout: 300 }) });
    const leaving = new AbortController();
    const head = fetch(`${url}/change`, { method: 'POST', signal: leaving.signal });
    const done = head.then(async (answer) => (await answer.text(), answer.status)).catch(() => 'left');
    await held.reached;
    if (ending.endsWith('left')) leaving.abort();
    if (late || ending === 'ends its body') await head;
    await get('/page');
    expect(await get('/page')).toMatchObject({ text: 'old', cache: 'HIT' });
    held.open();
    expect(await done).toBe(late ? 504 : ending === 'fails' ? 502 : leaving.signal.aborted ? 'left' : 200);
    const check = async () => expect((await get('/page')).text).toBe('new');
    await (late || leaving.signal.aborted ? eventually(check) : check());
  },
);

test('a tag from SQL falls to each change that may concern it', async () => {
  const url = await createDatabase();
  const database = await new pg.Client(url).connect();
  try {
    await database.query(`create table people (id int primary key, email text unique, name text);
      create table others (id int primary key);
      insert into people select id, id || '@example.com', 'old' from generate_series(1, 300) id`);
    await trackSql(await organization.open({ app: 'shop' }), { url, name: 'shop' });
    const { get } = await start(asAsked, { trackers: [] });
    for (const [tag, write] of [
      ['shop.people(id=8)', "update people set name = 'all'"],
      ['shop.people(email=7@example.com)', "update people set name = 'one' where id = 7"],
      ['shop.people(name=one)', "update people set name = 'no key' where id = 7"],
      ['shop.people', 'delete from people where id = 7'],
      ['shop.people(*)', 'alter table people add column age int'],
    ]) {
      const path = asking(tagged(tag));
      await eventually(async () => {
        await database.query('insert into others select count(*) from others');
        expect((await get(path)).cache).toBe('HIT');
      });
      await database.query(write);
      expect([tag, (await get(path)).cache]).toEqual([tag, 'MISS']);
    }
  } finally {
    await database.end();
  }
});

test('a text filter drops a body that it cannot read, unless that is a picture', async () => {
  const bodies = {
    '/packed': ['application/msgpack', Buffer.from('\x81\xa3sku\xa6SKU-42', 'latin1')],
    '/wide': ['application/xml', Buffer.from('\ufeff<a>SKU-42</a>', 'utf16le')],
    '/picture': ['image/png', Buffer.from('\x89PNG', 'latin1')],
    '/latin': ['text/html; charset=iso-8859-1', Buffer.from('café', 'latin1')],
  };
  const { get, cache } = await start(({ url }, response) =>
    response.writeHead(200, { ...FRESH, 'Content-Type': bodies[url][0] }).end(bodies[url][1]),
  );
  const outcomes = () => Promise.all(Object.keys(bodies).map(async (path) => (await get(path)).cache));
  await outcomes();
  expect(await outcomes()).toEqual(['HIT', 'HIT', 'HIT', 'HIT']);
  await cache.invalidateKeys('*', { text: '*SKU-42*' });
  expect(await outcomes()).toEqual(['MISS', 'MISS', 'HIT', 'HIT']);
});

test.each(['//books/12', '/books//12', '/x/../books/12'])('a change to %s counts for /books/12', async (path) => {
  const rules = [{ name: 'list', when: { method: 'PUT', path: '/books/12' }, invalidate: { key: '/list' } }];
  const { get } = await start((_, response) => response.writeHead(200, FRESH).end(), { rules });
  const outcomes = async () => [(await get('/books/12')).cache, (await get('/list')).cache];
  await outcomes();
  expect(await outcomes()).toEqual(['HIT', 'HIT']);
  await get(path, {}, { method: 'PUT' });
  expect(await outcomes()).toEqual(['MISS', 'MISS']);
});

test.each([
  ['a link to it', 'caf%C3%A9', '<a href="/caf%C3%A9">'],
  ['it in windows-1252', 'Ben%E2%80%99s', 'Ben\x92s tea'],
])("a rule's text finds a page with %s", async (_, name, page) => {
  const rules = [{ name: 'r', when: { method: 'PUT', path: '/(.+)' }, invalidate: { pattern: '*', text: '*$1*' } }];
  const headers = { ...FRESH, 'Content-Type': 'text/html; charset=windows-1252' };
  const { get } = await start((_, response) => response.writeHead(200, headers).end(Buffer.from(page, 'latin1')), {
    rules,
  });
  await get('/page');
  await get('/other', {}, { method: 'PUT' });
  expect((await get('/page')).cache).toBe('HIT');
  await get(`/${name}`, {}, { method: 'PUT' });
  expect((await get('/page')).cache).toBe('MISS');
});
