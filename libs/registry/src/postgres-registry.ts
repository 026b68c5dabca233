import {
  atMost,
  ConfigurationError,
  type Counters,
  integrationOf,
  type KeyTracker,
  parentNamesOf,
  type RegistryPorts,
  type Settings,
  toList,
  toMilliseconds,
} from '@keytracker/core';
import { type ServerAddress, toServerAddress } from './connection/address.js';
import { checkSchemaName, Database } from './connection/database.js';
import { Listener } from './connection/listener.js';
import { PostgresLinks } from './links/postgres-links.js';
import { PostgresLog } from './log/postgres-log.js';
import { type Member, newMember } from './member.js';
import { type DatabaseRole, MIGRATIONS } from './operations/migration-script.js';
import { ProcessReports } from './operations/process-reports.js';
import { PostgresOutbox } from './outbox/postgres-outbox.js';
import { PostgresOutboxes } from './outbox/postgres-outboxes.js';
import { PostgresOverwrites } from './overwrites/postgres-overwrites.js';
import type { RegistryOptions } from './registry-options.js';
import { ManagedSchema, type SchemaPolicy } from './schema/managed-schema.js';
import { PostgresSubscriptions } from './subscriptions/postgres-subscriptions.js';

/** In the registry, one each for the lease, appends and the wait, and two for all else. The listener comes on top. */
const POOL_SIZES = { registry: 5, outbox: 2 };
/** What only operators read is not worth a slow start or close. */
const REPORT_PATIENCE_MS = 1000;

/** One client's connections to the registry and to its outboxes. It connects on first use. */
export class PostgresRegistry implements RegistryPorts {
  /** May be called with the same message again. */
  onWarning: (message: string) => void = () => {};
  readonly identity: string;
  readonly schema: ManagedSchema;
  readonly log: PostgresLog;
  readonly links: PostgresLinks;
  readonly outboxes: PostgresOutboxes;
  readonly subscriptions: PostgresSubscriptions;
  readonly overwrites: PostgresOverwrites;
  readonly #outboxSchemas: readonly ManagedSchema[];
  readonly #listener: Listener;
  readonly #member: Member;
  readonly #trackers: Settings['trackers'];
  readonly #warn = (message: string): void => this.onWarning(message);
  #reports: ProcessReports | undefined;

  constructor(options: RegistryOptions, { app, lease, maxTtl, trackers }: Settings) {
    const source = options.registry ?? process.env['KEYTRACKER_URL'];
    if (source === undefined || source === '') {
      throw new ConfigurationError(
        'No registry URL: pass the registry option, or set KEYTRACKER_URL to a postgres:// URL',
      );
    }
    const server = toServerAddress(source, options.registry === undefined ? 'KEYTRACKER_URL' : 'registry');
    const listenAt = options.listenUrl === undefined ? server : toServerAddress(options.listenUrl, 'listenUrl');
    const outboxServers = toList(options.outbox ?? []).map((outbox) => toServerAddress(outbox, 'outbox'));
    const schema = checkSchemaName(options.schema ?? 'keytracker');
    const timeout = toMilliseconds(options.registryTimeout ?? '5s', 'registryTimeout');
    const policy: SchemaPolicy = {
      migrate: options.migrate === false ? 'never' : 'if possible',
      warn: this.#warn,
      lease,
    };
    const open = (at: ServerAddress, role: DatabaseRole): ManagedSchema => {
      const database = new Database({ server: at, schema, app, timeout, role, poolSize: POOL_SIZES[role] });
      return new ManagedSchema(database, MIGRATIONS[role], policy);
    };

    this.identity = `${server.label} ${schema}`;
    this.schema = open(server, 'registry');
    this.#outboxSchemas = outboxServers.map((outbox) => open(outbox, 'outbox'));
    const member = (this.#member = newMember(app, lease, maxTtl));
    const definitions = trackers.map(({ definition }) => definition);
    this.#trackers = trackers;
    this.#listener = new Listener(listenAt, schema, timeout, app);
    this.log = new PostgresLog(this.schema, member, this.#listener, definitions);
    this.links = new PostgresLinks(this.schema, member);
    this.subscriptions = new PostgresSubscriptions(this.schema);
    this.overwrites = new PostgresOverwrites(this.schema, member, () => this.log.versions?.overwrites);
    const outboxes = [this.schema, ...this.#outboxSchemas].map((home) => new PostgresOutbox(home, this.schema));
    this.outboxes = new PostgresOutboxes(outboxes, schema);
  }

  /** Rejects where an app database is set up wrongly. One that is down is tried again by its relay. */
  async prepareOutboxes(): Promise<void> {
    for (const result of await Promise.allSettled(this.#outboxSchemas.map((schema) => schema.ready()))) {
      if (result.status === 'rejected' && result.reason instanceof ConfigurationError) throw result.reason;
    }
  }

  /** Begins the reports for operators. Where the client has `joined`, it waits briefly for the first. */
  async startReports(counters: () => Counters, joined: boolean): Promise<void> {
    const trackers = this.#trackers.map((tracker) => ({ ...tracker.definition, parents: parentNamesOf(tracker) }));
    this.#reports = new ProcessReports(this.schema, this.#member, trackers, counters, () => this.log.epoch, this.#warn);
    if (joined) await atMost(REPORT_PATIENCE_MS, this.#reports.start());
    else this.#reports.startLater();
  }

  async close(): Promise<void> {
    const notes = [this.log.waitNotes, ...(this.#reports ? [this.#reports] : [])];
    await atMost(REPORT_PATIENCE_MS, Promise.all(notes.map((part) => part.flush())));
    // Closing the connections ends what is still under way.
    for (const part of notes) void part.stop();
    const schemas = [this.schema, ...this.#outboxSchemas];
    await Promise.all([this.#listener.close(), ...schemas.map(({ database }) => database.close())]);
  }
}

export function registryOf(client: KeyTracker): PostgresRegistry {
  return integrationOf(client).ports as PostgresRegistry;
}
