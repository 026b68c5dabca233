// The program that an AppProcess runs: one client, and the commands that a test sends it.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createKeyTracker, type KeyTracker, type KeyTrackerOptions, memoryStore, param, tracker } from 'keytracker';
import { redisStore } from 'keytracker/redis';
import pg from 'pg';

export interface AppOptions extends Omit<KeyTrackerOptions, 'stores' | 'logger'> {
  /** A URL. Redis then stands behind the memory store. */
  redis?: string;
}

const User = tracker('User', { params: [param.int('id')] });
const warnings: string[] = [];
let cache: KeyTracker;
let heldFill: { release: () => void; result: Promise<unknown> };

/** `origin` is what the app's database says at this moment, so any other answer came from the cache. */
function read(id: number, origin: string): Promise<string> {
  return cache.getOrSet(`/users/${id}`, () => (User(id), origin), { ttl: '10m' });
}

/** Resolves once the fill has computed its value. It returns that value on `finishFill`. */
function holdFill(key: string, compute: () => unknown): Promise<unknown> {
  return new Promise((computed) => {
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    const fill = async () => {
      const value = await compute();
      computed(value);
      await released;
      return value;
    };
    heldFill = { release, result: cache.run(() => cache.getOrSet(key, fill)) };
  });
}

const commands = {
  async open({ redis, ...options }: AppOptions) {
    // A busy machine must not turn a hit into a miss.
    const stores = [memoryStore(), ...(redis ? [redisStore(redis, { timeout: '10s' })] : [])];
    const logger = { warn: (message: string) => void warnings.push(message) };
    cache = await createKeyTracker({ ...options, trackers: { User }, stores, logger });
  },
  read,
  readMany: (ids: number[], origin: string) => Promise.all(ids.map((id) => read(id, origin))),
  /** Gives `origin` only where this process ran the fill, which takes a while. */
  readSlowly: (id: number, origin: string) =>
    cache.getOrSet(`/users/${id}`, async () => (User(id), await sleep(300), origin)),
  get: (key: string) => cache.get(key),
  ttl: (key: string) => cache.ttl(key),
  keys: (id: number) => cache.keys(User(id)),
  stats: () => cache.stats(),
  warnings: () => warnings,

  holdUserFill: (id: number, origin: string) => holdFill(`/users/${id}`, () => (User(id), origin)),
  holdPageFill: (id: number, origin: string) => holdFill(`/pages/${id}`, () => read(id, origin)),
  finishFill: () => (heldFill.release(), heldFill.result),

  async invalidate(ids: number[], { at, wait }: { at?: number; wait?: 'commit' } = {}) {
    const trackers = ids.map((id) => User(id));
    await cache.invalidate(trackers, { wait, at: at === undefined ? undefined : new Date(at) });
  },
  invalidateKeys: async (pattern: string) => void (await cache.invalidateKeys(pattern)),

  /** Invalidates in a transaction, and gets SIGKILL before the client has had a turn to relay it. */
  async dieInTransaction(url: string, id: number, moment: 'before the commit' | 'after the commit') {
    const transaction = new pg.Client(url);
    await transaction.connect();
    await transaction.query('begin');
    await cache.invalidate(User(id), { transaction });
    if (moment === 'after the commit') await transaction.query('commit');
    process.kill(process.pid, 'SIGKILL');
  },

  /** Moves this process's wall clock. The monotonic clock stays, as it does when someone sets the time. */
  shiftClock(milliseconds: number) {
    const { now } = Date;
    Date.now = () => now() + milliseconds;
    globalThis.Date = new Proxy(Date, {
      construct: (target, args) => Reflect.construct(target, args.length > 0 ? args : [Date.now()]),
    });
  },

  /** Stands still until `thawFile` exists, then runs `next` before any timer or socket has had a turn. */
  async freeze(how: 'paused' | 'blocked', thawFile: string, next: [string, ...unknown[]][]) {
    await new Promise((sent) => process.send!({ frozen: true }, sent));
    while (!existsSync(thawFile)) {
      if (how === 'paused') process.kill(process.pid, 'SIGSTOP');
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
    return (await Promise.all(next.map(([name, ...args]) => run(name, args)))).at(-1);
  },

  /** Writes `ids` and closes at once. From then on only what the client left open can keep the process alive. */
  async close(ids: number[] = []) {
    await commands.readMany(ids, 'last');
    await cache.close();
    process.channel!.unref();
    return warnings;
  },
};

export type Commands = typeof commands;

function run(name: string, args: unknown[]): unknown {
  return (commands as Record<string, (...args: any[]) => unknown>)[name](...args);
}

process.on('disconnect', () => process.exit(1));
process.on('message', async ({ id, name, args }: { id: number; name: string; args: unknown[] }) => {
  try {
    process.send!({ id, value: await run(name, args) });
  } catch (error) {
    process.send!({ id, error: { name: (error as Error).name, message: (error as Error).message } });
  }
});
