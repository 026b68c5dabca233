import { Routine } from '@keytracker/core';
import { Redis } from 'ioredis';
import { LRUCache } from 'lru-cache';
import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { check, now } from '../run/timing.js';
import { APP, type Contender, keyOf, type Setup, teamOf, TTL_MS } from '../workload.js';
import { BareRegistry } from './bare-registry.js';

const LINKS_A_BATCH = 1000;
const LINK_DELAY_MS = 10;
const CHECKSUM_DIGITS = 8;

/**
 * Bare clients that do only what the released formats ask for: an entry with its header and checksum, its links, a row
 * in the log, and one look at who has confirmed it. Calls share their commands. It judges nothing, and is not safe.
 */
export async function open(setup: Setup): Promise<Contender> {
  const { schema } = setup;
  const registry = await BareRegistry.open(setup);
  const redis = new Redis(setup.redis, { enableAutoPipelining: setup.tiers === 'both' });
  const memory = setup.tiers === 'both' ? new LRUCache<string, string>({ max: 100_000 }) : undefined;
  const storage = new AsyncLocalStorage();
  const epoch = randomUUID();
  const read = gathered((keys: string[]) => redis.mget(keys));
  const log = gathered((subjects: string[]) => registry.deliver(subjects).then(() => []));
  const unlinked: object[] = [];
  const links = new Routine(async () => {
    await registry.link(unlinked.splice(0, LINKS_A_BATCH));
    return unlinked.length === 0 ? undefined : unlinked.length < LINKS_A_BATCH ? LINK_DELAY_MS : 0;
  });

  async function store(id: number, value: string): Promise<void> {
    const [key, write, created] = [keyOf(id), String(id).padStart(15, 'w'), Date.now()];
    const [trackers, expires] = [[`User(${id})`, `Team(${teamOf(id)})`], created + TTL_MS];
    const times = [created, created, expires, expires];
    const header = [write, APP, '', key, [], epoch, 0, value.length, ...times, null, 0, 0, trackers, [], [[], []], []];
    const body = `${JSON.stringify(header)}\n${value}`;
    memory?.set(key, value);
    await redis.set(schema + key, body + crc32(body).toString(16).padStart(CHECKSUM_DIGITS, '0'), 'PX', TTL_MS);
    const place = { key, cache: '', variant: '[]', write, position: 0 };
    unlinked.push(Object.assign(place, { started: created, created, expires, derived: false, trackers }));
    links.plan(LINK_DELAY_MS);
  }

  return {
    scope: (work) => storage.run({}, work),
    get: memory ? async (key) => JSON.parse(memory.get(key) ?? 'null') : (key) => read(schema + key).then(decode),
    fill: (id, load) =>
      storage.run({}, async () => (await read(schema + keyOf(id))) ?? store(id, JSON.stringify(await load()))),
    invalidate(id) {
      memory?.delete(keyOf(id));
      return log(`User(${id})`);
    },
    async drain() {
      do await links.run();
      while (unlinked.length > 0);
      return { at: now(), dropped: 0 };
    },
  };
}

function decode(text: string | null): unknown {
  const body = text!.slice(0, -CHECKSUM_DIGITS);
  const headerEnd = body.indexOf('\n');
  check(crc32(body) === parseInt(text!.slice(-CHECKSUM_DIGITS), 16), 'An entry is corrupt');
  check(JSON.parse(body.slice(0, headerEnd))[1] === APP, "An entry is another app's");
  return JSON.parse(body.slice(headerEnd + 1));
}

/** The calls of one turn become one. */
function gathered<Item, Answer>(call: (items: Item[]) => Promise<Answer[]>): (item: Item) => Promise<Answer> {
  let waiting: { items: Item[]; answers: Promise<Answer[]> } | undefined;
  return (item) => {
    waiting ??= {
      items: [],
      answers: new Promise((resolve) =>
        process.nextTick(() => {
          resolve(call(waiting!.items));
          waiting = undefined;
        }),
      ),
    };
    const index = waiting.items.push(item) - 1;
    return waiting.answers.then((answers) => answers[index]!);
  };
}
