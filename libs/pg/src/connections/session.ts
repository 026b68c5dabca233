import { performance, runInFrame, type Tag } from '@keytracker/core';
import { type Asker, NOBODY, record, unsafeReading } from '../askers/asker.js';
import type { Effect, Rows } from '../statements/effect.js';
import { AFTER_CLOSE, IN_WRITING_TRANSACTION, ON_A_COPY, ON_UNKNOWN_CONNECTION, StatementHazard } from './hazards.js';
import { type Client, type Query, queueOf, type Status } from './pg-internals.js';
import { IDENTITY_QUERY, type Relation } from './server.js';
import type { TrackedDatabase } from './tracked-database.js';
import { mayHaveCommitted, type Transaction, Transactions } from './transactions.js';
import { WritingScopes } from './writing-scopes.js';

/** A query text on its way to the server. */
export interface Statement {
  readonly text: string;
  readonly effect: Effect;
  /** Whether the effect's tags could be trusted when it was sent. */
  readonly trusted: boolean;
  readonly asker: Asker;
  readonly sentAt: number;
}

/** A server that lacks the functions of `IDENTITY_QUERY` is not Postgres. */
const NOT_POSTGRES = /^(42|0A)/;
const AS_TEXT = { getTypeParser: (): StringConstructor => String };

/** One pg client as the tracked database sees it: where it leads, and what each of its statements means for the cache. */
export class Session {
  readonly #client: Client;
  readonly #database: TrackedDatabase;
  readonly #transactions = new Transactions();
  readonly #writers = new WritingScopes();
  /** Not known of a client that reached the server by another address, until it has been asked. */
  #relation: (() => Relation) | undefined;
  #identifying = false;
  #plain: boolean;
  #status: Status | undefined;
  #statusBefore: Status | undefined;

  constructor(client: Client, database: TrackedDatabase, closed: AbortSignal) {
    this.#client = client;
    this.#database = database;
    const { server } = database;
    if (server.isAt(client)) this.#relation = () => 'same';
    this.#plain = !client.hasExecuted && client.user === server.address.user && !client.connectionParameters?.options;
    this.#status = client.hasExecuted ? (client._txStatus ?? undefined) : 'I';
    const onReady = ({ status }: { status: Status }): void => {
      this.#statusBefore = this.#status;
      this.#status = status;
      if (status === 'I' || closed.aborted) this.#writers.end();
      if (closed.aborted) client.connection!.off('readyForQuery', onReady);
    };
    // Ahead of pg's own listener, which hands out the result.
    client.connection!.prependListener('readyForQuery', onReady);
    client.connection!.once('end', () => this.#writers.end());
  }

  get isUnrelated(): boolean {
    return this.#relation?.() === 'other';
  }

  /** Puts the question first in the queue. Never in a transaction, where it would take the snapshot. */
  identifyIfIdle(): void {
    const client = this.#client;
    if (this.#relation !== undefined || this.#identifying || this.#status !== 'I' || !client.readyForQuery) return;
    if (queueOf(client).length === 0) return;
    this.#identifying = true;
    const callback = (error: { code?: string } | null, result?: { rows: string[][] }): void => {
      const identity = result?.rows[0]?.[0];
      if (identity !== undefined) this.#relation = () => this.#database.server.relationTo(identity);
      else if (NOT_POSTGRES.test(error?.code ?? '')) this.#relation = () => 'other';
      // Not at once, or a question that keeps failing would never let the app's statement run.
      else client.connection!.once('commandComplete', () => (this.#identifying = false));
    };
    const config = { text: IDENTITY_QUERY, rowMode: 'array', types: AS_TEXT, callback };
    queueOf(client).unshift(new client.constructor.Query(config));
  }

  send(query: Query, asker: Asker): Statement {
    const { text: given, name, values } = query.cursor ?? query;
    const text = typeof given === 'string' ? given : (this.#client.connection!.parsedStatements[name ?? ''] ?? '?');
    const list = Array.isArray(values) ? values : [];
    let effect = this.#database.effectOf(text, list, this.#plain);
    if (effect.changesSession && this.#plain) effect = this.#database.effectOf(text, list, (this.#plain = false));
    return { text, effect, trusted: this.#database.isCurrent(), asker, sentAt: performance.now() };
  }

  /** A cursor or a stream is about to hand out rows, before its statement has ended. */
  streaming(statement: Statement): void {
    const { effect, sentAt } = statement;
    const transaction = this.#transactions.enter(effect, sentAt, this.#status);
    this.#record(statement, transaction ?? { asOf: sentAt, wrote: effect.writes }, undefined);
  }

  /** The server is ready again. Gives what the statement's result has to wait for. */
  completed(statement: Statement, result: Rows | undefined): Promise<void> | undefined {
    // Where nothing is known from before, a statement that ends no transaction and leaves none open ran in none.
    const before = this.#statusBefore ?? (statement.effect.transaction.length === 0 ? this.#status : undefined);
    return this.#ended(statement, before, this.#status, result);
  }

  /** The same for an error, which pg hands out before the server is ready. It tells of the rows too, and may follow a commit. */
  failed(statement: Statement): Promise<void> | undefined {
    return this.#ended(statement, this.#status, undefined, undefined);
  }

  #ended(
    statement: Statement,
    before: Status | undefined,
    after: Status | undefined,
    result: Rows | undefined,
  ): Promise<void> | undefined {
    const { effect, sentAt } = statement;
    const transaction = this.#transactions.enter(effect, sentAt, before);
    this.#record(statement, transaction, result);
    if (transaction !== undefined && after === 'T' && !this.isUnrelated) {
      transaction.beganBy ??= statement.asker;
      if (transaction.wrote) for (const asker of [transaction.beganBy, statement.asker]) this.#writers.add(asker);
    }
    const changedSchema = transaction?.changedSchema ?? effect.changesSchema;
    const committed = transaction
      ? transaction.wrote && mayHaveCommitted(effect, after)
      : effect.writes || effect.changesSchema;
    if (!committed || this.isUnrelated) return undefined;
    return runInFrame(undefined, () => this.#database.deliver(changedSchema));
  }

  #record(statement: Statement, transaction: Pick<Transaction, 'asOf' | 'wrote'> | undefined, result?: Rows): void {
    const { text, effect, trusted, asker, sentAt } = statement;
    const { reads } = effect;
    if (!('unknown' in reads) && reads.length === 0) return;
    const refuse = (reason: string): void => record(asker, unsafeReading(new StatementHazard(text, reason)));
    const relation = this.#relation?.();
    if (relation === 'other') return;
    if (asker.frame === undefined || asker.job?.batch?.hasUnscopedMember) this.#database.noteUnscopedRead();
    if (asker === NOBODY) return;
    if (this.#database.isClosed()) return refuse(AFTER_CLOSE);
    // Whatever is wrong there has a warning of its own.
    if (!trusted) return record(asker, unsafeReading(undefined));
    if (relation !== 'same') return refuse(relation === 'copy' ? ON_A_COPY : ON_UNKNOWN_CONNECTION);
    if ('unknown' in reads) return refuse(reads.unknown);
    if (transaction?.wrote) return refuse(IN_WRITING_TRANSACTION);
    const ids = (result && effect.readsGiven?.(result)) ?? reads;
    record(asker, { tags: ids.map(toTag), asOf: transaction?.asOf ?? sentAt });
  }
}

function toTag(id: string): Tag {
  return { id, filter: undefined };
}
