import {
  checkTrackerName,
  ConfigurationError,
  describe,
  type Integration,
  integrationOf,
  type KeyTracker,
  messageOf,
} from '@keytracker/core';
import { registryOf } from '@keytracker/registry';
import type pg from 'pg';
import type { Coverage } from '../tags/coverage.js';
import { plainName } from '../tags/table-tags.js';
import { AppDatabase } from '../triggers/app-database.js';
import { installSchema } from '../triggers/install.js';
import { TriggerKeeper } from '../triggers/keeper.js';
import { checkTables, coverageOf, survey, unknownNames } from '../triggers/survey.js';
import { Deadline } from './deadline.js';
import { Fallback } from './fallback.js';
import { Relay } from './relay.js';
import { SqlOutbox } from './sql-outbox.js';
import { Watch } from './watch.js';

const SHORTEST_BOUND_MS = 1800;
/** A longer lease says that this organization's processes stall for longer. */
const BOUND_PER_LEASE = 0.6;
const CATALOG_TIMEOUT_MS = 30_000;

export interface DeliveryOptions {
  readonly url: string;
  readonly name?: string | undefined;
  readonly tables?: readonly string[] | undefined;
  readonly migrate?: boolean | undefined;
}

/** Runs at the start and after each change of the schema, before `isCurrent()` turns true. */
export type SchemaListener = (schema: {
  readonly name: string;
  readonly coverage: Coverage;
  readonly withClient: <T>(work: (client: pg.ClientBase) => Promise<T>) => Promise<T>;
}) => Promise<void>;

/** Gets the changes of one database to every cache. The only code that knows all the parts of that. */
export class Delivery {
  readonly name: string;
  readonly #cache: Integration;
  readonly #tables: readonly string[] | undefined;
  readonly #listener: SchemaListener;
  readonly #database: AppDatabase;
  /** None under `migrate: false`. */
  readonly #keeper: TriggerKeeper | undefined;
  readonly #fallback: Fallback;
  readonly #relay: Relay;
  readonly #watch: Watch;
  #closing: Promise<void> | undefined;

  /** Rejects for wrong options and credentials. Where the database or the registry is down, it goes on trying. */
  static async start(cache: KeyTracker, options: DeliveryOptions, listener: SchemaListener): Promise<Delivery> {
    const delivery = new Delivery(cache, options, listener);
    await delivery.#start();
    return delivery;
  }

  private constructor(api: KeyTracker, { url, name, tables, migrate = true }: DeliveryOptions, on: SchemaListener) {
    if (typeof url !== 'string') throw new ConfigurationError("url must be the postgres:// URL of the app's database");
    if (typeof migrate !== 'boolean') throw new TypeError(`migrate must be true or false; got ${describe(migrate)}`);
    if (name !== undefined) checkName(name);
    this.#tables = checkTables(tables);
    this.#listener = on;
    const cache = (this.#cache = integrationOf(api));
    const database = (this.#database = new AppDatabase(url, 'url', registryOf(api).schema.database.options));
    this.name = name ?? plainName(database.name);
    this.#keeper = migrate ? new TriggerKeeper(database, this.#tables, cache.warnOnce) : undefined;

    const bound = Math.max(SHORTEST_BOUND_MS, cache.settings.lease * BOUND_PER_LEASE);
    const outbox = new SqlOutbox(database, this.name);
    const fallback = (this.#fallback = new Fallback(outbox, bound));
    const relay = (this.#relay = new Relay({ outbox, cache, fallback, bound }));
    this.#watch = new Watch({
      ...{ name: this.name, title: database.title, bound, cache, outbox, relay, fallback },
      deadline: new Deadline(api, this.name),
      schema: { restore: migrate ? () => installSchema(database) : undefined, reload: () => this.#reload() },
    });
  }

  /** Whether a read that is sent now may be stored by the last catalog. */
  isCurrent(): boolean {
    return this.#closing === undefined && this.#watch.isCurrent();
  }

  /** Resolves once no process can serve what was outdated by a commit before this call. Never rejects. */
  async flush(): Promise<void> {
    const { safe } = await this.#relay.round();
    await safe;
  }

  /** As `flush`, for a commit that may have changed the schema. */
  async checkSchema(): Promise<void> {
    if (!(await this.#watch.check())) this.#relay.doubt();
    await this.flush();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #start(): Promise<void> {
    try {
      await this.#database.select('1');
    } catch (error) {
      if (error instanceof ConfigurationError) {
        await this.#database.close();
        throw error;
      }
      this.#cache.warnOnce(`${messageOf(error)}. Nothing that is read from it is cached until it is back`);
    }
    this.#cache.onClose(() => this.close());
    await this.#watch.check();
  }

  async #reload(): Promise<boolean> {
    if (await this.#keeper?.install()) return false;
    const tables = await survey(this.#database, this.#tables);
    for (const name of unknownNames(this.#tables, tables)) {
      this.#cache.warnOnce(`${this.#database.title} has no table ${describe(name)}, which the tables option names`);
    }
    await this.#listener({
      name: this.name,
      coverage: coverageOf(this.name, tables),
      withClient: (work) => this.#database.withClient(CATALOG_TIMEOUT_MS, work),
    });
    return true;
  }

  async #close(): Promise<void> {
    await Promise.all([this.#watch.stop(), this.#keeper?.stop()]);
    // For the writes that are waiting.
    await this.flush();
    await this.#relay.stop();
    this.#fallback.stop();
    await this.#database.close();
  }
}

function checkName(name: string): void {
  try {
    checkTrackerName(name);
  } catch {
    throw new TypeError(`name must be 1 to 128 letters, digits or any of _ . : / @ -; got ${describe(name)}`);
  }
}
