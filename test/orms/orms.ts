// One small data layer over the table `people` for each library. Each is loaded only when it is opened.
import { createRequire } from 'node:module';
// What `prisma generate` 7.10.1 wrote as `config` for its `inlineSchema`. The generator itself weighs 200 MB.
import prismaConfig from './prisma-client.json' with { type: 'json' };

export interface People {
  read(id: number): Promise<string>;
  write(id: number, name: string): PromiseLike<unknown>;
}

export interface Orm extends People {
  transaction(work: (people: People) => Promise<void>): Promise<unknown>;
  close(): unknown;
  /** Shares an identity map among its calls. */
  session?(): People;
}

const require = createRequire(import.meta.url);
/** Fewer than the reads that run at once, so that some wait in the pool. */
const max = 2;

async function newPool(url: string) {
  return new (await import('pg')).default.Pool({ connectionString: url, max });
}

export const ORMS: Record<string, (url: string) => Promise<Orm>> = {
  async Kysely(url) {
    const { Kysely, PostgresDialect } = await import('kysely');
    const root = new Kysely<any>({ dialect: new PostgresDialect({ pool: await newPool(url) }) });
    const on = (db): People => ({
      read: async (id) => (await db.selectFrom('people').selectAll().where('id', '=', id).executeTakeFirst()).name,
      write: (id, name) => db.updateTable('people').set({ name }).where('id', '=', id).execute(),
    });
    const transaction = (work) => root.transaction().execute((db) => work(on(db)));
    return { ...on(root), transaction, close: () => root.destroy() };
  },

  async Drizzle(url) {
    const { eq } = await import('drizzle-orm');
    const { drizzle } = await import('drizzle-orm/node-postgres');
    const { integer, pgTable, text } = await import('drizzle-orm/pg-core');
    const people = pgTable('people', { id: integer().primaryKey(), name: text() });
    const root = drizzle(await newPool(url));
    const on = (db): People => ({
      read: async (id) => (await db.select().from(people).where(eq(people.id, id)))[0].name,
      write: (id, name) => db.update(people).set({ name }).where(eq(people.id, id)),
    });
    return {
      ...on(root),
      transaction: (work) => root.transaction((db) => work(on(db))),
      close: () => root.$client.end(),
    };
  },

  async Knex(url) {
    const root = require('knex')({ client: 'pg', connection: url, pool: { min: 0, max } });
    const on = (db): People => ({
      read: async (id) => (await db('people').where({ id }).first()).name,
      write: (id, name) => db('people').where({ id }).update({ name }),
    });
    return { ...on(root), transaction: (work) => root.transaction((db) => work(on(db))), close: () => root.destroy() };
  },

  async TypeORM(url) {
    const { DataSource, EntitySchema } = require('typeorm');
    const columns = { id: { type: 'int', primary: true }, name: { type: 'text' } };
    const Person = new EntitySchema({ name: 'Person', tableName: 'people', columns });
    const root = await new DataSource({ type: 'postgres', url, entities: [Person], poolSize: max }).initialize();
    const on = (manager): People => ({
      read: async (id) => (await manager.findOneBy(Person, { id })).name,
      write: (id, name) => manager.save(Person, { id, name }),
    });
    const transaction = (work) => root.transaction((manager) => work(on(manager)));
    return { ...on(root.manager), transaction, close: () => root.destroy() };
  },

  async Sequelize(url) {
    const { DataTypes, Sequelize } = require('sequelize');
    const root = new Sequelize(url, { logging: false, pool: { max } });
    const Person = root.define('Person', { name: DataTypes.TEXT }, { tableName: 'people', timestamps: false });
    const on = (transaction?): People => ({
      read: async (id) => (await Person.findByPk(id, { transaction })).name,
      write: (id, name) => Person.update({ name }, { where: { id }, transaction }),
    });
    return { ...on(), transaction: (work) => root.transaction((open) => work(on(open))), close: () => root.close() };
  },

  async MikroORM(url) {
    const { EntitySchema, MikroORM } = require('@mikro-orm/postgresql');
    const properties = { id: { type: 'number', primary: true }, name: { type: 'string' } };
    const Person = new EntitySchema({ name: 'Person', tableName: 'people', properties });
    const root = await MikroORM.init({ clientUrl: url, entities: [Person], pool: { min: 0, max } });
    const on = (manager): People => ({
      read: async (id) => (await manager().findOne(Person, id)).name,
      write: (id, name) => manager().nativeUpdate(Person, id, { name }),
    });
    const transaction = (work) => root.em.fork().transactional((manager) => work(on(() => manager)));
    const session = (manager = root.em.fork()) => on(() => manager);
    return { ...on(() => root.em.fork()), transaction, session, close: () => root.close() };
  },

  async Prisma(url) {
    const { PrismaPg } = require('@prisma/adapter-pg');
    const compiler = '@prisma/client/runtime/query_compiler_fast_bg.postgresql';
    const PrismaClient = require('@prisma/client/runtime/client').getPrismaClient({
      ...prismaConfig,
      compilerWasm: {
        getRuntime: async () => require(`${compiler}.js`),
        getQueryCompilerWasmModule: async () =>
          new WebAssembly.Module(Buffer.from(require(`${compiler}.wasm-base64.js`).wasm, 'base64')),
        importName: './query_compiler_fast_bg.js',
      },
    });
    const root = new PrismaClient({ adapter: new PrismaPg({ connectionString: url, max }) });
    const on = (db): People => ({
      read: async (id) => (await db.person.findUnique({ where: { id } })).name,
      write: (id, name) => db.person.update({ where: { id }, data: { name } }),
    });
    const transaction = (work) => root.$transaction((db) => work(on(db)), { maxWait: 30_000, timeout: 30_000 });
    return { ...on(root), transaction, close: () => root.$disconnect() };
  },

  'pg-cursor': (url) =>
    streaming(url, async (client, text, values) => {
      const cursor = client.query(new (require('pg-cursor'))(text, values));
      return cursor.read(1).finally(() => cursor.close());
    }),

  'pg-query-stream': (url) =>
    streaming(url, (client, text, values) => client.query(new (require('pg-query-stream'))(text, values)).toArray()),
};

async function streaming(url: string, rowsOf): Promise<Orm> {
  const pool = await newPool(url);
  const on = (client): People => ({
    read: async (id) => (await rowsOf(client, 'select name from people where id = $1', [id]))[0].name,
    write: (id, name) => client.query('update people set name = $2 where id = $1', [id, name]),
  });
  async function lend(work) {
    const client = await pool.connect();
    return work(client).finally(() => client.release());
  }
  const transaction = (work) =>
    lend(async (client) => {
      await client.query('begin');
      await work(on(client)).then(
        () => client.query('commit'),
        () => client.query('rollback'),
      );
    });
  return { ...on(pool), read: (id) => lend((client) => on(client).read(id)), transaction, close: () => pool.end() };
}
