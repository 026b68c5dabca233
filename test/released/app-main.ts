// The program that an App runs. Each of its parts comes from the copy of the SDK that the test names.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import type { GetOrSetOptions, InvalidateOptions, KeyTracker, KeyTrackerOptions, TrackerHandle } from 'keytracker';
import pg from 'pg';
import type * as Sdk from './sdk.js';

export interface Setup extends Omit<KeyTrackerOptions, 'stores' | 'logger'> {
  redis: string;
  /** The copies' bundles, in the order of loading: the first makes the state that they share. */
  copies: string[];
  /** Where each part comes from. The helpers are those for HTTP and rules. */
  parts: Record<'client' | 'trackers' | 'scopes' | 'helpers', string>;
}

const load = createRequire(process.argv[1]) as (path: string) => typeof Sdk;
const warnings: string[] = [];
const batches: { everything: boolean; trackers: readonly string[] }[] = [];
let cache: KeyTracker;
/** The client whose `run` opens the scopes. */
let opener: KeyTracker;
let helpers: typeof Sdk;
let User: (id: number) => TrackerHandle;
let Team: (id: number) => TrackerHandle;
let runner: Promise<Sdk.RuleRunner> | undefined;
let heldFill: { release: () => void; result: Promise<unknown> };

/** `origin` is what the app's database says at this moment, so any other answer came from the cache. */
function user(id: number, origin: unknown, options?: GetOrSetOptions) {
  return cache.getOrSet(`/users/${id}`, () => (User(id), origin), options);
}

async function inTransaction<T>(url: string, end: string, work: (transaction: pg.Client) => Promise<T>) {
  const transaction = new pg.Client(url);
  await transaction.connect();
  try {
    await transaction.query('begin');
    const result = await work(transaction);
    await transaction.query(end);
    return result;
  } finally {
    await transaction.end();
  }
}

const commands = {
  async open({ redis, copies, parts, ...options }: Setup) {
    copies.forEach((path) => load(path));
    helpers = load(parts.helpers);
    const { tracker, param } = load(parts.trackers);
    const params = [param.int('id')] as const;
    const trackers = {
      Team: tracker('Team', { params }),
      User: tracker('User', { params, parents: (id) => [Team(id)] }),
    };
    ({ Team, User } = trackers);
    const { createKeyTracker, memoryStore, redisStore } = load(parts.client);
    const logger = { warn: (message: string) => void warnings.push(message) };
    // A busy machine must not turn a hit into a miss.
    const common = { lease: '20s', registryTimeout: '20s', ...options, trackers, logger } as const;
    cache = await createKeyTracker({ ...common, stores: [memoryStore(), redisStore(redis, { timeout: '10s' })] });
    opener = parts.scopes === parts.client ? cache : await load(parts.scopes).createKeyTracker(common);
  },
  warnings: () => warnings,

  /** Any method of the client whose arguments and result are plain data. */
  async client(method: keyof KeyTracker, ...args: unknown[]): Promise<any> {
    const result = await (cache[method] as (...args: unknown[]) => any)(...args);
    return result?.delivered ? result.scheduleId : result;
  },
  user: (id: number, origin: unknown, options?: GetOrSetOptions) => opener.run(() => user(id, origin, options)),
  /** Follows the user only through what the user's entry replays. */
  page: (id: number, origin: unknown) => opener.run(() => cache.getOrSet(`/pages/${id}`, () => user(id, origin))),
  /** Tags first, and then reads and writes as cache-manager's users do. */
  profile: (id: number, origin: unknown) =>
    opener.run(async () => {
      User(id);
      const key = `/profiles/${id}`;
      return (await cache.get(key)) ?? (await cache.set(key, origin), origin);
    }),
  writeThrough: (id: number, value: unknown) =>
    opener.run(async () => {
      await cache.invalidate(User(id));
      return cache.set(`/users/${id}`, value);
    }),
  keys: (id: number) => cache.keys(User(id)),

  /** Resolves once the fill has its value. It returns that on `finishFill`. */
  holdFill: (id: number, origin: unknown) =>
    new Promise<void>((computed) => {
      let release!: () => void;
      const released = new Promise<void>((resolve) => (release = resolve));
      const fill = () => (User(id), computed(), released.then(() => origin));
      heldFill = { release, result: opener.run(() => cache.getOrSet(`/users/${id}`, fill)) };
    }),
  finishFill: () => (heldFill.release(), heldFill.result),

  /** Through the handle, which has to find the scope's client. */
  invalidate: async (name: 'User' | 'Team', id: number, options?: InvalidateOptions) =>
    (await opener.run(() => ({ User, Team })[name](id).invalidate(options))).scheduleId,
  async invalidateIn(url: string, id: number, end: 'commit' | 'rollback') {
    const receipt = await inTransaction(url, end, (transaction) => cache.invalidate(User(id), { transaction }));
    return receipt.delivered();
  },
  /** Closes the client before the commits, so that the rows stay in their outboxes. */
  async closeInTransactions([first, ...rest]: [url: string, id: number][]): Promise<void> {
    if (first === undefined) return cache.close();
    await inTransaction(first[0], 'commit', async (transaction) => {
      await cache.invalidate(User(first[1]), { transaction });
      await commands.closeInTransactions(rest);
    });
  },

  /** Answers `/<id>/<origin>` with the user, and names its trackers. Gives the URL. */
  async serve() {
    const track = helpers.trackRequests(cache, { trackers: true });
    const server = createServer((request, response) => {
      const [, id, origin] = request.url!.split('/');
      track(request, response, async () => response.end(await user(Number(id), origin)));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  },
  greeting: (url: string, id: number, origin: string) =>
    opener.run(() =>
      cache.getOrSet(`/greetings/${id}`, async () =>
        (await helpers.trackedFetch(fetch)(`${url}/${id}/${origin}`)).text(),
      ),
    ),

  applyRules: (name: string, text: string) => helpers.applyRules(cache, name, helpers.parseRules(text)),
  listRules: () => helpers.listRules(cache),
  request: async (method: string, url: string) =>
    (await (runner ??= helpers.watchRules(cache))).around({ method, url }, async () => {}),

  subscribe(name: string) {
    cache.subscribe(name, ({ everything, trackers }) => void batches.push({ everything, trackers }));
  },
  batches: () => batches,
  close: async () => void (await Promise.all([...new Set([cache, opener])].map((client) => client?.close()))),
};

export type Commands = typeof commands;

process.on('disconnect', () => process.exit(1));
process.on('message', async ({ id, name, args }: { id: number; name: keyof Commands; args: unknown[] }) => {
  try {
    process.send!({ id, value: await (commands[name] as (...args: unknown[]) => unknown)(...args) });
  } catch (error) {
    process.send!({ id, error: { name: (error as Error).name, message: (error as Error).message } });
  }
});
