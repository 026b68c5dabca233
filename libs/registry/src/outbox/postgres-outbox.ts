import {
  type InvalidationRequest,
  makeTarget,
  type Outbox,
  type OutboxTicket,
  type Param,
  possibleTrackerIds,
  type Target,
} from '@keytracker/core';
import { fromWireTarget } from '../log/wire.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { readParams } from '../sql/catalog.js';
import {
  claimOutbox,
  describeOutbox,
  type Enqueued,
  OUTBOX_BATCH,
  type OutboxRow,
  outboxState,
  removeFromOutbox,
} from '../sql/outbox.js';
import { ReadCommitted } from './read-committed.js';

type Catalog = readonly { name: string; params: Param[] }[];

/** The outbox table of one database: the registry's or an app's. */
export class PostgresOutbox implements Outbox {
  readonly polled: boolean;
  awaited = false;
  /** As last read; `undefined` before that. */
  identity: string | undefined;
  /** Whether it has the function of the second migration. While `undefined`, the next claim finds out. */
  hasEnqueue: boolean | undefined;
  readonly #home: Pick<ManagedSchema, 'runInBackground'>;
  readonly #registry: ManagedSchema;

  constructor(home: ManagedSchema, registry: ManagedSchema) {
    this.polled = home !== registry;
    // The registry's connections are read committed already.
    this.#home = home === registry ? home : new ReadCommitted(home);
    this.#registry = registry;
  }

  async identify(): Promise<void> {
    const { identity, hasEnqueue } = await this.#home.runInBackground(describeOutbox);
    this.identity = identity;
    this.hasEnqueue = hasEnqueue;
  }

  async claim(holdFor: number): ReturnType<Outbox['claim']> {
    this.awaited = false;
    // Now, rather than later while a transaction may hold the last connection of the user's pool.
    if (this.hasEnqueue === undefined) await this.identify();
    const rows = await this.#home.runInBackground(claimOutbox(holdFor));
    const names = [...new Set(rows.flatMap((row) => (row.request === null ? [row.tracker] : [])))];
    const catalog = names.length === 0 ? [] : await this.#registry.runInBackground(readParams(names));
    return { ids: rows.map(({ id }) => id), requests: requestsOf(rows, catalog), full: rows.length === OUTBOX_BATCH };
  }

  async remove(ids: readonly string[]): Promise<void> {
    await this.#home.runInBackground(removeFromOutbox(ids));
  }

  ticketFor(enqueued: Enqueued): OutboxTicket {
    return { outbox: this, autocommitted: enqueued.autocommitted, state: () => this.#stateOf(enqueued) };
  }

  async #stateOf(enqueued: Enqueued): ReturnType<OutboxTicket['state']> {
    const state = await this.#home.runInBackground(outboxState(enqueued));
    if (state === 'pending') this.awaited = true;
    return state;
  }
}

/** One request for each schedule, and one for all the other rows. */
function requestsOf(rows: readonly OutboxRow[], catalog: Catalog): InvalidationRequest[] {
  const requests: InvalidationRequest[] = [];
  const targets: Target[] = [];
  const subjects = new Set<string>();
  for (const row of rows) {
    if (row.request === null) for (const subject of subjectsOf(row.tracker, row.args, catalog)) subjects.add(subject);
    else if (row.request.schedule) requests.push({ ...row.request, targets: row.request.targets.map(fromWireTarget) });
    else for (const target of row.request.targets) targets.push(fromWireTarget(target));
  }
  for (const subject of subjects) {
    targets.push(
      makeTarget({ kind: 'tracker', subject, app: undefined, qualifiers: {}, reason: 'invalidate() in SQL' }),
    );
  }
  return targets.length === 0 ? requests : [{ targets }, ...requests];
}

function subjectsOf(tracker: string, args: readonly string[], catalog: Catalog): string[] {
  const types = catalog.filter(({ name }) => name === tracker).map(({ params }) => params.map(({ type }) => type));
  return possibleTrackerIds(tracker, args, types);
}
