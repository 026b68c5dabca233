import { type Asker, runAs } from '../askers/asker.js';
import type { Method } from '../askers/wrap-method.js';
import type { Rows } from '../statements/effect.js';
import { after } from './holds.js';
import type { Query } from './pg-internals.js';

const ROW_HANDLERS = [
  ...['handleRowDescription', 'handleDataRow', 'handlePortalSuspended', 'handleCommandComplete'],
  ...['handleEmptyQuery', 'handleCopyInResponse', 'handleCopyData'],
];

export interface QueryWatcher {
  readonly asker: Asker;
  /** Once, before the first row of a query that hands out its rows as they come. */
  streaming(): void;
  /** One of these two is called, once. Each gives what the outcome has to wait for. */
  completed(result: Rows | undefined): Promise<void> | undefined;
  failed(): Promise<void> | undefined;
}

/** Steps between pg and a queued query, so that it hears each answer in its asker's context, and after `watcher`. */
export function watchQuery(query: Query, watcher: QueryWatcher, pipelined: boolean): void {
  const { asker } = watcher;
  const whole = '_results' in query && typeof query.callback === 'function' && !query.rows;
  const unwatchRows = whole ? undefined : watchRows(query, watcher, pipelined);
  const { handleReadyForQuery, handleError } = query;
  let held: Promise<void> | undefined;
  if (!whole) holdClose(query.cursor ?? query, () => held);

  function end(hold: Promise<void> | undefined, handler: Method<Query>, args: unknown[]): void {
    held = hold;
    after(hold, () => runAs(asker, () => handler.apply(query, args)));
  }
  // The same object may be queued again.
  function unwatch(): void {
    query.handleReadyForQuery = handleReadyForQuery;
    query.handleError = handleError;
    unwatchRows?.();
  }
  query.handleReadyForQuery = (...args) => {
    unwatch();
    const single = whole && !query._canceledDueToError && !Array.isArray(query._results);
    end(watcher.completed(single ? (query._results as Rows) : undefined), handleReadyForQuery, args);
  };
  query.handleError = (...args) => {
    unwatch();
    end(watcher.failed(), handleError, args);
  };
}

/** Closing a cursor early commits its statement, and pg-cursor hears of that from the connection itself. */
function holdClose(cursor: Query, held: () => Promise<void> | undefined): void {
  const { close } = cursor;
  if (close === undefined || !('read' in cursor)) return;
  cursor.close = (callback) =>
    callback === undefined
      ? close.call(cursor)?.then(held)
      : close.call(cursor, (...args) => after(held(), () => callback(...args)));
}

function watchRows(query: Query, watcher: QueryWatcher, pipelined: boolean): () => void {
  const methods = query as unknown as Record<string, Method<Query> | undefined>;
  // A COPY takes its rows straight from the socket. In a pipeline, `submit` comes before earlier statements have run.
  const names = (pipelined ? ROW_HANDLERS : ['submit', ...ROW_HANDLERS]).filter((name) => methods[name] !== undefined);
  const originals = Object.fromEntries(names.map((name) => [name, methods[name]!]));
  let streaming = false;
  for (const name of names) {
    methods[name] = (...args) => {
      if (!streaming) watcher.streaming();
      streaming = true;
      return runAs(watcher.asker, () => originals[name]!.apply(query, args));
    };
  }
  return () => void Object.assign(methods, originals);
}
