import { CompiledQuery } from 'kysely';
import { isMissingObject } from '../connection/failures.js';

export const ACCEPTED_TRANSACTIONS =
  "transaction must be a Kysely transaction or a pg client after BEGIN, TypeORM's EntityManager or QueryRunner, " +
  "MikroORM's EntityManager, or a transaction of Drizzle, Knex, Prisma or Sequelize";

/** The ways in which libraries take raw SQL. They are told apart by shape, so that none has to be installed. */
interface Shapes {
  /** Kysely. */
  executeQuery?: (query: CompiledQuery) => unknown;
  withoutPlugins?: () => Shapes;
  /** pg and TypeORM. */
  query?: (text: string, values: unknown[]) => unknown;
  /** Prisma. Only the root client can connect. */
  $queryRawUnsafe?: (text: string) => unknown;
  $connect?: unknown;
  /** Drizzle and MikroORM. A query builder can execute too, but would run a statement of its own. */
  execute?: (text: string) => unknown;
  transaction?: unknown;
  transactional?: unknown;
  /** Knex. */
  raw?: (text: string) => unknown;
  /** Sequelize. Its models have this too, but cannot commit. */
  sequelize?: { query?: (text: string, options: object) => unknown };
  commit?: unknown;
}

/** Where Drizzle, Sequelize and Prisma keep the driver's error. */
interface WrappedError {
  cause?: unknown;
  parent?: unknown;
  meta?: { driverAdapterError?: { cause?: unknown } };
}

/** Runs a statement through whatever an app passed as `transaction`, and gives the first value of its first row. */
export async function firstValueIn(transaction: unknown, text: string): Promise<unknown> {
  const result = await send(transaction ?? {}, text);
  let first = (result as { rows?: unknown } | undefined)?.rows ?? result;
  while (Array.isArray(first)) first = first[0];
  return typeof first === 'object' && first !== null ? Object.values(first)[0] : first;
}

/** Prisma's own engine prepares every statement, so the server cannot tell us this. */
export function isRootPrismaClient(transaction: unknown): boolean {
  const { $queryRawUnsafe, $connect } = transaction as Shapes;
  return $queryRawUnsafe !== undefined && $connect !== undefined;
}

export function lacksOutbox(error: unknown): boolean {
  const { cause, parent, meta } = (error ?? {}) as WrappedError;
  return [error, cause, parent, meta, meta?.driverAdapterError?.cause].some(isMissingObject);
}

function send(to: Shapes, text: string): unknown {
  if (typeof to.executeQuery === 'function') {
    return (to.withoutPlugins?.() ?? to).executeQuery!(CompiledQuery.raw(text));
  }
  if (typeof to.query === 'function') return to.query(text, []);
  if (typeof to.$queryRawUnsafe === 'function') return to.$queryRawUnsafe(text);
  if (typeof to.execute === 'function' && (to.transaction ?? to.transactional) !== undefined) return to.execute(text);
  if (typeof to.raw === 'function') return to.raw(text);
  if (typeof to.commit === 'function' && typeof to.sequelize?.query === 'function') {
    return to.sequelize.query(text, { transaction: to });
  }
  throw new TypeError(ACCEPTED_TRANSACTIONS);
}
