// Plays one story through each library, with Node's own loader, and prints what it saw.
import { createRequire } from 'node:module';
import { createKeyTracker } from 'keytracker';
import { trackSql } from 'keytracker/pg';
import pg from 'pg';
import { type Orm, ORMS, type People } from './orms.js';

const [registry, schema, url] = process.argv.slice(2);
const warnings: string[] = [];
const logger = { warn: (message) => void warnings.push(message) };
const cache = await createKeyTracker({ app: 'orms', registry, schema, lease: '20s', logger });
let lastId = 0;

const read = (people: People, id: number) => cache.getOrSet(`${id}`, () => people.read(id));
const cached = (ids: number[]) => Promise.all(ids.map((id) => cache.has(`${id}`)));

async function play(orm: Orm) {
  const [a, b, c, d, apart, undone] = Array.from({ length: 6 }, () => ++lastId);
  // Twice, as what a library asks of the server when it first connects may cost one miss.
  await read(orm, apart);
  await read(orm, apart);
  // Four scopes in one tick, which Prisma makes one statement of.
  await Promise.all([a, b, c, d].map((id) => read(orm, id)));
  const stored = await cached([a, b, c, d]);
  await orm.write(d, 'written');
  const afterWrite = await read(orm, d);

  await read(orm, c);
  await orm.transaction(async (people) => void (await people.write(c, 'committed')));
  const afterCommit = await read(orm, c);

  let inside;
  const rollback = async (people) => {
    await people.write(undone, 'undone');
    inside = await read(people, undone);
    throw new Error('Roll back');
  };
  await cache.run(() => orm.transaction(rollback).catch(() => {}));
  const afterRollback = await read(orm, undone);
  return { stored, afterWrite, afterCommit, inside, afterRollback, kept: await cached([apart, undone]) };
}

/** The second scope is answered from the identity map that the first has filled. */
async function keepSession(session: People) {
  const [id, key] = [++lastId, 'from the identity map'];
  await read(session, id);
  const first = await cache.has(`${id}`);
  await cache.getOrSet(key, () => session.read(id));
  return { first, second: await cache.has(key) };
}

/** Closing the cursor commits the write. Whether the row is still cached then. */
async function writeByCursor(people: People) {
  const [id, client] = [++lastId, await new pg.Client(url).connect()];
  await read(people, id);
  const before = await cache.has(`${id}`);
  const Cursor = createRequire(import.meta.url)('pg-cursor');
  const cursor = client.query(new Cursor("update people set name = 'new' where id in ($1, 200) returning id", [id]));
  await cursor.read(1);
  await cursor.close();
  const after = await cache.has(`${id}`);
  await client.end();
  return { before, after };
}

const seen = {};
const opened: [string, Orm][] = [];
let tracking = await trackSql(cache, { url });
for (const [name, open] of Object.entries(ORMS)) {
  opened.push([name, await open(url)]);
  seen[name] = { loadedAfter: await play(opened.at(-1)[1]) };
}
await tracking.close();
tracking = await trackSql(cache, { url });
// As @prisma/instrumentation does when it is turned on.
const spans = new Set();
Reflect.set(globalThis, 'V7_PRISMA_INSTRUMENTATION', {
  helper: {
    isEnabled: () => false,
    getTraceParent: () => '00-10-10-00',
    getActiveContext: () => undefined,
    runInChildSpan: (span, work) => (spans.add(span.name ?? span), work()),
  },
});
for (const [name, orm] of opened) seen[name].connectedBefore = await play(orm);

const orms = Object.fromEntries(opened);
const identityMap = await keepSession(orms['MikroORM'].session());
const cursorWrite = await writeByCursor(orms['pg-cursor']);

await Promise.all(opened.map(([, orm]) => orm.close()));
await tracking.close();
await cache.close();
console.log(JSON.stringify({ seen, identityMap, cursorWrite, warnings, spans: [...spans] }));
