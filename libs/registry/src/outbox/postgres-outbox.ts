import {
  type InvalidationRequest,
  makeTarget,
  type Outbox,
  type OutboxTicket,
  type Param,
  possibleTrackerIds,
} from '@keytracker/core';
import { fromWireTarget } from '../log/wire.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { readParams } from '../sql/catalog.js';
import {
  claimOutbox,
  type Enqueued,
  outboxIdentity,
  type OutboxRow,
  outboxState,
  removeFromOutbox,
} from '../sql/outbox.js';

/** The outbox table of one database: the registry's or an app's. */
export class PostgresOutbox implements Outbox {
  readonly polled: boolean;
  /** As last read; `undefined` before that. */
  identity: string | undefined;
  readonly #home: ManagedSchema;
  readonly #registry: ManagedSchema;

  constructor(home: ManagedSchema, registry: ManagedSchema) {
    this.polled = home !== registry;
    this.#home = home;
    this.#registry = registry;
  }

  async identify(): Promise<void> {
    this.identity = await this.#home.runInBackground(outboxIdentity);
  }

  async claim(holdFor: number): Promise<{ id: string; request: InvalidationRequest }[]> {
    // Now, rather than later while a transaction may hold the last connection of the user's pool.
    if (this.identity === undefined) await this.identify();
    const rows = await this.#home.runInBackground(claimOutbox(holdFor));
    const names = [...new Set(rows.flatMap((row) => (row.request === null ? [row.tracker] : [])))];
    const catalog = names.length === 0 ? [] : await this.#registry.runInBackground(readParams(names));
    return rows.map((row) => ({ id: row.id, request: requestOf(row, catalog) }));
  }

  async remove(ids: readonly string[]): Promise<void> {
    await this.#home.runInBackground(removeFromOutbox(ids));
  }

  ticketFor(enqueued: Enqueued): OutboxTicket {
    return { outbox: this, state: () => this.#home.runInBackground(outboxState(enqueued)) };
  }
}

function requestOf(row: OutboxRow, catalog: readonly { name: string; params: Param[] }[]): InvalidationRequest {
  if (row.request !== null) return { ...row.request, targets: row.request.targets.map(fromWireTarget) };
  const types = catalog.filter(({ name }) => name === row.tracker).map(({ params }) => params.map(({ type }) => type));
  const targets = possibleTrackerIds(row.tracker, row.args, types).map((subject) =>
    makeTarget({ kind: 'tracker', subject, app: undefined, qualifiers: {}, reason: 'invalidate() in SQL' }),
  );
  return { targets };
}
