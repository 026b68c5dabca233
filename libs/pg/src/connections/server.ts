import { performance } from '@keytracker/core';
import type { Address } from './pg-internals.js';

/** Tells a database from its replicas and clones, whatever the way to it, and needs no privilege. */
export const IDENTITY_QUERY =
  "select pg_catalog.concat(extract(epoch from pg_catalog.pg_postmaster_start_time()), ':', " +
  'pg_catalog.current_database())';

const ASK_AGAIN_MS = 1000;

/** `copy` has the tracked database's name on another server, as a replica has. */
export type Relation = 'same' | 'copy' | 'other';

/** The servers that this process tracks. One's database is no copy of another's. */
const tracked = new Set<Server>();

/** Where the tracked database is, and whether a connection leads there. */
export class Server {
  readonly address: Address;
  readonly #ask: () => Promise<string>;
  /** One more after each restart or failover. A connection through a pooler outlasts those. */
  readonly #identities = new Set<string>();
  #name: string | undefined;
  #askedAt = -Infinity;

  /** `ask` runs `IDENTITY_QUERY` at `address`. */
  constructor(address: Address, ask: () => Promise<string>) {
    this.address = address;
    this.#ask = ask;
    tracked.add(this);
  }

  isAt({ host, port, database }: Address): boolean {
    return host === this.address.host && port === this.address.port && database === this.address.database;
  }

  relationTo(identity: string): Relation {
    if (this.#identities.has(identity)) return 'same';
    if (this.#name !== undefined && this.#name !== nameIn(identity)) return 'other';
    for (const server of tracked) if (server.#identities.has(identity)) return 'other';
    if (performance.now() - this.#askedAt > ASK_AGAIN_MS) void this.identify();
    return 'copy';
  }

  /** Never rejects: until the server has answered, every other address counts as a copy. */
  async identify(): Promise<void> {
    this.#askedAt = performance.now();
    const identity = await this.#ask().catch(() => undefined);
    if (identity === undefined) return;
    this.#identities.add(identity);
    this.#name = nameIn(identity);
  }

  close(): void {
    tracked.delete(this);
  }
}

function nameIn(identity: string): string {
  return identity.slice(identity.indexOf(':') + 1);
}
