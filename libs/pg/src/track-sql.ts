import {
  checkOptionNames,
  ConfigurationError,
  describe,
  integrationOf,
  type KeyTracker,
  runInFrame,
} from '@keytracker/core';
import { registryOf, toServerAddress } from '@keytracker/registry';
import pg from 'pg';
import { loadCatalog } from './catalog/load-catalog.js';
import { CoveredConnections } from './connections/covered-connections.js';
import { Server } from './connections/server.js';
import { Delivery } from './delivery/delivery.js';
import { Statements } from './statements/statements.js';

export interface TrackSqlOptions {
  /** The `postgres://` URL of the app's own database, on its primary. It need not be the registry. */
  url: string;
  /** The first part of its trackers' names. Default: the database's name. */
  name?: string;
  /** The tables to track, as `people` or `billing.invoices`. What is read from others is not cached. Default: all. */
  tables?: readonly string[];
  /** `false` leaves installing the triggers to your own migrations. Default: `true`. */
  migrate?: boolean;
}

export interface SqlTracking {
  /**
   * Stops tracking, as closing the cache does. The triggers stay. Until the cache is closed too, nothing that is read
   * from the database is stored.
   */
  close(): Promise<void>;
}

interface Tracking {
  readonly server: Server;
  readonly connections: CoveredConnections;
  closed: boolean;
}

/** One that is closed stays here and on pg while its cache can store, or requests in flight would store rows untagged. */
const trackings = new WeakMap<object, Set<Tracking>>();

const OPTION_NAMES = ['url', 'name', 'tables', 'migrate'];

/**
 * From here on, what any `pg` connection of this process reads from the database tags the current scope, and what any
 * program writes there invalidates it.
 */
export async function trackSql(cache: KeyTracker, options: TrackSqlOptions): Promise<SqlTracking> {
  if (typeof cache !== 'object' || cache === null || integrationOf(cache) === undefined) {
    throw new TypeError(`trackSql takes the client that createKeyTracker() resolves to; got ${describe(cache)}`);
  }
  checkOptionNames(options, OPTION_NAMES, 'trackSql');
  if (typeof options.url !== 'string') {
    throw new ConfigurationError(`trackSql: url must be the database's postgres:// URL; got ${typeof options.url}`);
  }
  const server = new Server(new pg.Client(toServerAddress(options.url, 'url').config));
  refuseSharedPool(cache, server);
  return runInFrame(undefined, () => start(cache, options, server));
}

async function start(cache: KeyTracker, options: TrackSqlOptions, server: Server): Promise<SqlTracking> {
  const statements = await Statements.create();
  const delivery = await Delivery.start(cache, options, async ({ name, coverage, withClient }) => {
    statements.use(await withClient((client) => loadCatalog(client, name, coverage)));
    await server.identify((text) => withClient((client) => client.query(text)));
  });
  const integration = integrationOf(cache);
  const connections = new CoveredConnections({
    server,
    effectOf: (text, values, plain) => statements.effectOf(text, values, plain),
    isCurrent: () => delivery.isCurrent(),
    isClosed: () => tracking.closed,
    noteUnscopedRead: integration.noteRowsRead,
    deliver: (changedSchema) => (changedSchema ? delivery.checkSchema() : delivery.flush()),
  });
  const tracking: Tracking = { server, connections, closed: false };
  const all = trackings.get(integration.ports) ?? new Set();
  trackings.set(integration.ports, all.add(tracking));
  removeReplaced(all);
  async function close(): Promise<void> {
    tracking.closed = true;
    removeReplaced(all);
    await delivery.close();
  }
  integration.onClose(close);
  integration.afterClose(() => remove(all, tracking));
  return { close };
}

function removeReplaced(all: Set<Tracking>): void {
  const open = [...all].filter(({ closed }) => !closed);
  for (const tracking of all) {
    if (tracking.closed && open.some(({ server }) => server.isSameAs(tracking.server))) remove(all, tracking);
  }
}

function remove(all: Set<Tracking>, tracking: Tracking): void {
  all.delete(tracking);
  tracking.connections.close();
  tracking.server.close();
}

/** A COMMIT keeps its connection while it waits for the registry, so a pool that is full of them would wait for itself. */
function refuseSharedPool(cache: KeyTracker, server: Server): void {
  const { pool, config } = registryOf(cache).schema.database.options.server;
  if (pool === undefined || new pg.Client(config).database !== server.address.database) return;
  throw new ConfigurationError(
    "trackSql cannot be used where the registry option is a pool to the tracked database, as the app's writes could " +
      'take every connection while they wait for the registry. Pass its URL instead',
  );
}
