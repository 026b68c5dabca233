import {
  type InvalidationRequest,
  makeTarget,
  type Outbox,
  type OutboxTicket,
  type Param,
  performance,
  possibleTrackerIds,
  type Target,
  type TransactionOutcome,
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
  serverTime,
  uncommitted,
} from '../sql/outbox.js';
import { ReadCommitted } from './read-committed.js';

const CLOCK_READINGS = 8;

type Ticket = OutboxTicket & { readonly enqueued: Enqueued };
type Catalog = readonly { name: string; params: Param[] }[];

/** The outbox table of one database: the registry's or an app's. */
export class PostgresOutbox implements Outbox {
  readonly polled: boolean;
  awaited = false;
  /** As last read; `undefined` before that. */
  identity: string | undefined;
  /** Whether it has the function of the third migration. While `undefined`, the next claim finds out. */
  hasEnlist: boolean | undefined;
  readonly #home: Pick<ManagedSchema, 'runInBackground'>;
  readonly #registry: ManagedSchema;

  constructor(home: ManagedSchema, registry: ManagedSchema) {
    this.polled = home !== registry;
    // The registry's connections are read committed already.
    this.#home = home === registry ? home : new ReadCommitted(home);
    this.#registry = registry;
  }

  async identify(): Promise<void> {
    const { identity, hasEnlist } = await this.#home.runInBackground(describeOutbox);
    this.identity = identity;
    this.hasEnlist = hasEnlist;
  }

  async claim(holdFor: number): ReturnType<Outbox['claim']> {
    this.awaited = false;
    // Now, rather than later while a transaction may hold the last connection of the user's pool.
    if (this.hasEnlist === undefined) await this.identify();
    const rows = await this.#home.runInBackground(claimOutbox(holdFor));
    const names = [...new Set(rows.flatMap((row) => (row.request === null ? [row.tracker] : [])))];
    const catalog = names.length === 0 ? [] : await this.#registry.runInBackground(readParams(names));
    return { ids: rows.map(({ id }) => id), requests: requestsOf(rows, catalog), full: rows.length === OUTBOX_BATCH };
  }

  async remove(ids: readonly string[]): Promise<void> {
    await this.#home.runInBackground(removeFromOutbox(ids));
  }

  /** `sentAt` is on the monotonic clock. */
  ticketFor(enqueued: Enqueued, sentAt: number): Ticket {
    const age = enqueued.arrived - enqueued.began;
    const beganBy = performance.now() - age;
    return {
      outbox: this,
      enqueued,
      autocommitted: enqueued.autocommitted,
      beganAt: sentAt - age,
      wasOpenAt: async (time) => time >= beganBy || this.#hadBegun(enqueued, time),
      state: () => this.#stateOf(enqueued),
    };
  }

  async outcomes(tickets: Parameters<Outbox['outcomes']>[0]): Promise<TransactionOutcome[]> {
    const others = await this.#home.runInBackground(uncommitted((tickets as Ticket[]).map(({ enqueued }) => enqueued)));
    return tickets.map((_, index) => others?.[index + 1] ?? 'committed');
  }

  /**
   * An answer places the start late by the time that it took to come back, so the quickest of a few counts. That is early
   * enough: a change can be read back no sooner than a round trip and a half after the start.
   */
  async #hadBegun({ began }: Enqueued, time: number): Promise<boolean> {
    for (let readings = 0; readings < CLOCK_READINGS; readings++) {
      const age = (await this.#home.runInBackground(serverTime)) - began;
      if (time >= performance.now() - age) return true;
    }
    return false;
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
