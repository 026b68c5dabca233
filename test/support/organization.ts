import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach } from '@jest/globals';
import { createKeyTracker, type KeyTracker, type KeyTrackerOptions, param, tracker } from 'keytracker';
import pg from 'pg';
import { registryUrl, uniqueSchema } from './postgres.js';

export const Users = tracker('Users', { keys: ['/users/*'] });
export const User = tracker('User', { params: [param.int('id')], parents: () => [Users()] });
export const Book = tracker('Book', { params: [param.int('id')] });

/** Gives each test of the file a registry of its own, and closes the clients that it opened. */
export function useOrganization() {
  let clients: KeyTracker[] = [];
  const organization = {
    schema: '',
    /** What the clients logged. */
    warnings: [] as string[],
    async open(options: Partial<KeyTrackerOptions> = {}) {
      const client = await createKeyTracker({
        app: 'books',
        registry: registryUrl(),
        schema: organization.schema,
        // Long, so that a busy machine does not turn hits into misses.
        lease: '15s',
        logger: { warn: (message) => void organization.warnings.push(message) },
        ...options,
      });
      clients.push(client);
      return client;
    },
    /** Runs SQL with the registry's schema on the search path. */
    async query(text: string, values: unknown[] = []) {
      const client = new pg.Client(registryUrl());
      await client.connect();
      try {
        await client.query(`set search_path = ${pg.escapeIdentifier(organization.schema)}`);
        return (await client.query(text, values)).rows;
      } finally {
        await client.end();
      }
    },
    async count(table: string) {
      return (await organization.query(`select count(*)::int from ${table}`))[0].count as number;
    },
  };
  beforeEach(() => {
    organization.schema = uniqueSchema();
    organization.warnings = [];
  });
  afterEach(async () => {
    await Promise.all(clients.map((client) => client.close()));
    clients = [];
    await organization.query(`drop schema if exists ${pg.escapeIdentifier(organization.schema)} cascade`);
  });
  return organization;
}

/** Repeats `check` until it stops throwing, and throws its last error after `timeout`. */
export async function eventually<T>(check: () => T | Promise<T>, timeout = 20_000): Promise<T> {
  for (const deadline = Date.now() + timeout; ; await sleep(20)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Holds a fill at one point: it awaits `pass()`, and the test awaits `reached` and later calls `open()`. */
export function gate() {
  let open!: () => void;
  let arrive!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const reached = new Promise<void>((resolve) => (arrive = resolve));
  const pass = () => {
    arrive();
    return opened;
  };
  return { pass, open, reached };
}

/** Those of `keys` that are cached. */
export async function present(cache: KeyTracker, keys: string[]) {
  const found = await Promise.all(keys.map((key) => cache.has(key)));
  return keys.filter((_, index) => found[index]);
}
