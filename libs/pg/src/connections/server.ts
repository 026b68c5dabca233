import { performance, runInFrame } from '@keytracker/core';
import type { Address } from './pg-internals.js';

/** Tells a database from its replicas and clones, whatever the way to it, and needs no privilege. */
export const IDENTITY_QUERY =
  "select pg_catalog.concat(extract(epoch from pg_catalog.pg_postmaster_start_time()), ':', " +
  'pg_catalog.current_database())';

/** A replica never matches, and the question is for a restart of the tracked server. */
const ASK_AGAIN_MS = 2000;

/** `copy` has the tracked database's name on another server, as a replica has. */
export type Relation = 'same' | 'copy' | 'other';

type Ask = (text: string) => Promise<{ rows: object[] }>;

/** The servers that this process tracks. One's database is no copy of another's. */
const tracked = new Set<Server>();

/** Where the tracked database is, and whether a connection leads there. */
export class Server {
  readonly address: Address;
  /** One more after each restart or failover. A connection through a pooler outlasts those. */
  readonly #identities = new Set<string>();
  #ask: Ask | undefined;
  #name: string | undefined;
  #askedAt = -Infinity;
  #closed = false;

  constructor({ host, port, database, user }: Address) {
    this.address = { host, port, database, user };
  }

  isAt({ host, port, database }: Address): boolean {
    return host === this.address.host && port === this.address.port && database === this.address.database;
  }

  isSameAs(other: Server): boolean {
    return this.isAt(other.address) || [...this.#identities].some((identity) => other.#identities.has(identity));
  }

  relationTo(identity: string): Relation {
    if (this.#identities.has(identity)) return 'same';
    if (this.#name !== undefined && this.#name !== nameIn(identity)) return 'other';
    for (const server of tracked) if (server.#identities.has(identity)) return 'other';
    if (this.#ask && performance.now() - this.#askedAt > ASK_AGAIN_MS) void this.identify(this.#ask);
    return 'copy';
  }

  /** `ask` runs a query at `address`. Never rejects: until it has answered, every other address counts as a copy. */
  async identify(ask: Ask): Promise<void> {
    this.#ask = ask;
    this.#askedAt = performance.now();
    const result = await runInFrame(undefined, () => ask(IDENTITY_QUERY)).catch(() => undefined);
    const [identity] = Object.values(result?.rows[0] ?? {}) as unknown[];
    if (typeof identity !== 'string' || this.#closed) return;
    tracked.add(this);
    this.#identities.add(identity);
    this.#name = nameIn(identity);
  }

  close(): void {
    this.#closed = true;
    tracked.delete(this);
  }
}

function nameIn(identity: string): string {
  return identity.slice(identity.indexOf(':') + 1);
}
