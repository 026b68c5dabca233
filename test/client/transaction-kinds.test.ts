import { AsyncResource } from 'node:async_hooks';
import { afterEach, describe, expect, test } from '@jest/globals';
import { planInvalidation } from '../../libs/core/src/invalidation/plan.js';
import { registryOf } from '@keytracker/registry';
import { ConfigurationError, type KeyTracker } from 'keytracker';
import { CamelCasePlugin, Kysely, ParseJSONResultsPlugin, PostgresDialect, WithSchemaPlugin } from 'kysely';
import pg from 'pg';
import { DataSource } from 'typeorm';
import { Book, present, useOrganization } from '../support/organization.js';
import { createDatabase, registryUrl } from '../support/postgres.js';

const organization = useOrganization();
const closers: (() => Promise<unknown>)[] = [];
afterEach(async () => void (await Promise.all(closers.splice(0).map((close) => close()))));

/** What a library has that is no transaction, and its way to run one. */
interface Library {
  roots: any[];
  transact<T>(work: (transaction: any) => Promise<T>): Promise<T>;
}

async function pgClient(url: string, config = {}): Promise<Library> {
  const pool = new pg.Pool({ connectionString: url, ...config });
  const client = await pool.connect();
  closers.push(() => (client.release(), pool.end()));
  return {
    roots: [pool, client],
    transact: (work) =>
      between(
        () => client.query('begin'),
        () => work(client),
        (ok) => client.query(ok ? 'commit' : 'rollback'),
      ),
  };
}

async function between<T>(begin: () => Promise<unknown>, work: () => Promise<T>, end: (ok: boolean) => unknown) {
  await begin();
  const [outcome] = await Promise.allSettled([work()]);
  await end(outcome.status === 'fulfilled');
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}

function kyselyAt(url: string) {
  const dropsRows = { transformQuery: ({ node }) => node, transformResult: async () => ({ rows: [] }) };
  const plugins = [new ParseJSONResultsPlugin(), new CamelCasePlugin(), new WithSchemaPlugin('other'), dropsRows];
  const db = new Kysely<any>({
    dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }),
    plugins,
  });
  closers.push(() => db.destroy());
  return db;
}

async function typeOrmAt(url: string) {
  const source = await new DataSource({ type: 'postgres', url, driver: pg }).initialize();
  closers.push(() => source.destroy());
  return source;
}

/** For a library that is not installed here: its method, its result and its error, over a real connection. */
function standIn(shape: (rows: (text: string) => Promise<object[]>) => object, wrap = (error) => error) {
  return async (url: string): Promise<Library> => {
    const { roots, transact } = await pgClient(url);
    const dress = (client) =>
      shape((text) =>
        client.query(text).then(
          ({ rows }) => rows,
          (error) => Promise.reject(wrap(error)),
        ),
      );
    return { roots: [dress(roots[0])], transact: (work) => transact((client) => work(dress(client))) };
  };
}

const LIBRARIES: Record<string, (url: string) => Promise<Library>> = {
  pg: pgClient,
  'pg, pipelined': (url) => pgClient(url, { pipeline: true }),
  async 'Kysely with plugins'(url) {
    const db = kyselyAt(url);
    return { roots: [db], transact: (work) => db.transaction().execute(work) };
  },
  async "TypeORM's EntityManager"(url) {
    const source = await typeOrmAt(url);
    return { roots: [source, source.manager], transact: (work) => source.transaction(work) };
  },
  async "TypeORM's QueryRunner"(url) {
    const runner = (await typeOrmAt(url)).createQueryRunner();
    return {
      roots: [runner, runner.manager],
      transact: (work) =>
        between(
          () => runner.startTransaction(),
          () => work(runner),
          (ok) => (ok ? runner.commitTransaction() : runner.rollbackTransaction()),
        ),
    };
  },
  'the shape of Knex': standIn((rows) =>
    Object.assign(() => {}, { raw: async (text) => ({ rows: await rows(text) }) }),
  ),
  'the shape of MikroORM': standIn((rows) => ({ execute: rows, transactional() {} })),
  'the shape of Drizzle': standIn(
    (rows) => ({ query: {}, execute: async (text) => ({ rows: await rows(text) }), transaction() {} }),
    (cause) => new Error('Failed query', { cause }),
  ),
  'the shape of Prisma': standIn(
    (rows) => ({ $queryRawUnsafe: rows }),
    (cause) => ({ code: 'P2010', meta: { driverAdapterError: { cause } } }),
  ),
  'the shape of Sequelize': standIn(
    (rows) => ({
      rows,
      commit() {},
      sequelize: { query: async (text, { transaction }) => [await transaction.rows(text), {}] },
    }),
    (parent) => ({ parent }),
  ),
};

async function isAutocommitted(cache: KeyTracker, transaction) {
  const request = planInvalidation([{ kind: 'key', subject: 'other' }], {});
  return (await registryOf(cache).outboxes.write(transaction, request)).autocommitted;
}

let emptyDatabase: Promise<string> | undefined;

describe.each(Object.keys(LIBRARIES))('%s', (name) => {
  test('a rollback invalidates nothing, a commit does, and what is no transaction is told apart', async () => {
    const cache = await organization.open();
    const { roots, transact } = await LIBRARIES[name](registryUrl());
    const keys = [`it's $1 :é \\ \0`, 'kept'];
    for (const key of keys) await cache.set(key, 1);
    let receipt;
    const failing = transact(async (transaction) => {
      receipt = await cache.invalidateKeys('kept', { transaction });
      throw new Error('rolled back');
    });
    await expect(failing).rejects.toThrow('rolled back');
    expect(await receipt.delivered()).toBe(false);
    receipt = await transact((transaction) => cache.invalidateKeys(`it's $1 :é*`, { transaction, reason: keys[0] }));
    expect(await receipt.delivered()).toBe(true);
    expect(await present(cache, keys)).toEqual(['kept']);

    expect(await transact((transaction) => isAutocommitted(cache, transaction))).toBe(false);
    for (const root of roots) expect(await isAutocommitted(cache, root)).toBe(true);
    expect(await (await cache.invalidateKeys('kept', { transaction: roots[0] })).delivered()).toBe(true);
    expect(await present(cache, keys)).toEqual([]);

    const elsewhere = await LIBRARIES[name](await (emptyDatabase ??= createDatabase()));
    const lost = elsewhere.transact((transaction) => cache.invalidateKeys('kept', { transaction }));
    await expect(lost).rejects.toThrow(ConfigurationError);
  });
});

test.each(['pg', 'Kysely with plugins', "TypeORM's EntityManager"])(
  '%s: what is no transaction gets one warning, and invalidates again when the scope ends',
  async (name) => {
    const [writer, reader] = [await organization.open(), await organization.open({ app: 'shop' })];
    const { roots, transact } = await LIBRARIES[name](registryUrl());
    // Bound, so that it is never part of the writer's scope.
    const read = AsyncResource.bind((id: number, value: string) =>
      reader.getOrSet(`book${id}`, () => value, { trackers: [Book(id)] }),
    );

    await writer.run(async () => {
      const receipt = await transact((transaction) => writer.invalidate(Book(0), { transaction }));
      await receipt.delivered();
      await read(0, 'kept');
    });
    expect(await read(0, 'missed')).toBe('kept');
    expect(organization.warnings).toEqual([]);

    for (const [index, transaction] of roots.entries()) {
      const id = index + 1;
      await writer.run(async () => {
        await (await writer.invalidate(Book(id), { transaction })).delivered();
        // The change is not committed yet, so a reader pins the old row.
        await read(id, 'old');
        expect(await read(id, 'missed')).toBe('old');
      });
      expect(await read(id, 'new')).toBe('new');
    }
    expect(organization.warnings).toEqual([expect.stringMatching(/no transaction.*BEGIN/)]);
  },
);

test('a Kysely transaction that has ended is refused', async () => {
  const cache = await organization.open();
  const transaction = await kyselyAt(registryUrl()).startTransaction().execute();
  expect(await isAutocommitted(cache, transaction)).toBe(false);
  await transaction.commit().execute();
  await expect(cache.invalidateKeys('a', { transaction })).rejects.toThrow(/committed/);
});

test('anything else gets an error that names what is accepted', async () => {
  const cache = await organization.open();
  const db = kyselyAt(registryUrl());
  const others: any[] = [null, 'begin', {}, db.transaction(), db.deleteFrom('users'), { query: async () => undefined }];
  for (const transaction of others) {
    await expect(cache.invalidateKeys('a', { transaction })).rejects.toThrow(/must be a Kysely.*pg.*TypeORM.*Prisma/);
  }
});
