import { ownConnections } from '@keytracker/registry';
import { currentAsker, record, runAs, unsafeReading } from '../askers/asker.js';
import { followBatchers, keepFollowingBatchers } from '../askers/batchers.js';
import { type Method, type Undo, wrapMethod } from '../askers/wrap-method.js';
import { ON_NATIVE_CLIENT, StatementHazard } from './hazards.js';
import { HeldCalls } from './held-calls.js';
import { Holds } from './holds.js';
import { findPgCopies } from './pg-copies.js';
import { type Client, type Query, queueOf } from './pg-internals.js';
import { Session } from './session.js';
import type { TrackedDatabase } from './tracked-database.js';
import { watchQuery } from './watch-query.js';

type Marked = Query & Record<symbol, boolean | undefined>;

/** Follows every statement that a pg client of this process sends to one database, until it is closed. */
export class CoveredConnections {
  readonly #database: TrackedDatabase;
  readonly #clients = new WeakMap<Client, { session: Session; holds: Holds }>();
  /** Marks a query that has been seen in a queue and has not ended. A WeakSet would cost each statement more. */
  readonly #seen = Symbol('keytracker.seen');
  readonly #calls = new HeldCalls();
  readonly #closing = new AbortController();
  readonly #undos: Undo[] = [];

  constructor(database: TrackedDatabase) {
    this.#database = database;
    this.#undos.push(
      followBatchers(),
      findPgCopies({
        client: (prototype) => this.#coverClients(prototype as Client),
        pool: (prototype) => this.#coverPools(prototype),
      }),
    );
  }

  /** Statements that are under way are followed to their end. */
  close(): void {
    this.#closing.abort();
    for (const undo of this.#undos.splice(0)) undo();
  }

  #coverClients(prototype: Client): void {
    const calls = this.#calls;
    const beforePulse = (client: Client): void => this.#beforePulse(client);
    this.#undos.push(
      // `query` calls this as soon as it has queued a statement, also where it was bound or wrapped before tracking began.
      wrapMethod(
        prototype,
        '_pulseQueryQueue',
        (pulse) =>
          function (...args) {
            beforePulse(this);
            return pulse.apply(this, args);
          },
      ),
      wrapMethod(
        prototype,
        'query',
        (query) =>
          function (...args) {
            const config = args[0] as { query_timeout?: unknown } | undefined;
            if (!config?.query_timeout && !this.connectionParameters?.query_timeout) return query.apply(this, args);
            const pooled = calls.take();
            if (pooled !== undefined) return calls.offer(pooled, () => query.apply(this, args));
            return calls.make(query, this, args, { pooled: false });
          },
      ),
    );
  }

  #coverPools(prototype: object): void {
    const calls = this.#calls;
    this.#undos.push(
      wrapMethod(
        prototype,
        'query',
        (query) =>
          function (...args) {
            return calls.make(query, this, args, { pooled: true });
          },
      ),
      // A pool calls back in the context of whoever has released a connection, or opened its socket.
      wrapMethod(
        prototype,
        'connect',
        (connect) =>
          function (...args) {
            const callback = args[0] as Method<void>;
            if (typeof callback !== 'function') return connect.apply(this, args);
            const asker = currentAsker();
            const call = calls.take();
            return connect.call(this, (...lent: unknown[]) =>
              runAs(asker, () => calls.offer(call, () => callback(...lent))),
            );
          },
      ),
    );
  }

  #beforePulse(client: Client): void {
    if (ownConnections.has(client)) return;
    const query = queueOf(client).at(-1);
    if (query === undefined) return;
    if (!(query as Marked)[this.#seen]) this.#queued(client, query);
    this.#clients.get(client)?.session.identifyIfIdle();
  }

  #queued(client: Client, query: Query): void {
    keepFollowingBatchers();
    const call = this.#calls.take();
    const asker = currentAsker();
    if (asker.job?.batch !== undefined) asker.job.batch.reachedPg = true;
    (query as Marked)[this.#seen] = true;
    if (client.connection === undefined) {
      return record(asker, unsafeReading(new StatementHazard(String(query.text), ON_NATIVE_CLIENT)));
    }
    const { session, holds } = this.#stateOf(client);
    // Even another database's callback has to run in its asker's context: it may go on to query this one.
    const statement = session.isUnrelated ? undefined : session.send(query, asker);
    const hold = (delivery: Promise<void> | undefined): Promise<void> | undefined => {
      (query as Marked)[this.#seen] = false;
      if (call === undefined) return holds.next(delivery);
      call.hold = call.pooled ? delivery : holds.next(delivery);
      return undefined;
    };
    watchQuery(
      query,
      {
        asker,
        streaming: () => statement && session.streaming(statement),
        completed: (result) => hold(statement && session.completed(statement, result)),
        failed: () => hold(statement && session.failed(statement)),
      },
      client.pipeline === true,
    );
  }

  #stateOf(client: Client): { session: Session; holds: Holds } {
    let state = this.#clients.get(client);
    if (state === undefined) {
      state = { session: new Session(client, this.#database, this.#closing.signal), holds: new Holds() };
      this.#clients.set(client, state);
    }
    return state;
  }
}
