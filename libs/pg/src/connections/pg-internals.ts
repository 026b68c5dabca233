// What is used here of pg 8 and pg-pool 3 beyond their public types.
import type { EventEmitter } from 'node:events';

/** A `pg.Query`, or anything else that `client.query` takes for its `submit`: a cursor, a stream, a COPY. */
export interface Query {
  readonly text?: unknown;
  readonly values?: unknown;
  readonly name?: string;
  readonly rows?: unknown;
  readonly callback?: unknown;
  /** pg-query-stream keeps its text there. */
  readonly cursor?: Query;
  readonly _results?: unknown;
  readonly _canceledDueToError?: unknown;
  /** pg-cursor's. */
  close?: (callback?: (...args: unknown[]) => void) => Promise<void> | undefined;
  handleReadyForQuery(...args: unknown[]): void;
  handleError(...args: unknown[]): void;
}

export interface Address {
  readonly host: string;
  readonly port: number;
  readonly database?: string | undefined;
  readonly user?: string | undefined;
}

export interface Client extends Address {
  readonly constructor: { Query: new (config: object) => Query };
  /** pg-native has none. */
  readonly connection?: EventEmitter & { readonly parsedStatements: Record<string, string | undefined> };
  readonly connectionParameters?: { readonly options?: string; readonly query_timeout?: unknown };
  readonly pipeline?: boolean;
  readonly readyForQuery?: boolean;
  readonly hasExecuted?: boolean;
  readonly _txStatus?: Status | null;
  readonly _queryQueue?: Query[];
  /** Its name in earlier versions. */
  readonly queryQueue: Query[];
}

/** Idle, in a transaction, or in one that has failed: the server says so after each statement. */
export type Status = 'I' | 'T' | 'E';

export function queueOf(client: Client): Query[] {
  return client._queryQueue ?? client.queryQueue;
}
