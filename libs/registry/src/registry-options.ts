import type { Duration } from '@keytracker/core';

/** A `pg.Pool`. Typed by its shape, so that users need no `@types/pg`. */
export interface PgPool {
  connect(): Promise<unknown>;
  readonly totalCount: number;
}

export interface RegistryOptions {
  /** A `postgres://` URL, or a pool that the client uses and never ends. Default: the variable `KEYTRACKER_URL`. */
  registry?: string | PgPool;
  /** The registry's schema. Default: `'keytracker'`. */
  schema?: string;
  /** With `false`, start-up only checks that the schema is current. Default: `true`. */
  migrate?: boolean;
  /** A direct URL for `LISTEN`, where `registry` goes through a pooler in transaction mode. */
  listenUrl?: string;
  /** The app's own databases, for `invalidate({ transaction })` and `keytracker.invalidate()` in SQL there. */
  outbox?: string | PgPool | readonly (string | PgPool)[];
  /** How long one statement may take, connecting included. Default: `'5s'`. */
  registryTimeout?: Duration;
}

export const REGISTRY_OPTION_NAMES = [
  'registry',
  'schema',
  'migrate',
  'listenUrl',
  'outbox',
  'registryTimeout',
] as const satisfies readonly (keyof RegistryOptions)[];
