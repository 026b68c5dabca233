import { ConfigurationError, describe, type LinkRegistry, type LogRegistry } from '@keytracker/core';
import { ROUTING } from '@keytracker/migrations';
import { toServerAddress } from '../connection/address.js';
import { checkSchemaName, Database } from '../connection/database.js';
import type { Statement } from '../connection/statement.js';
import { Listener } from '../connection/listener.js';
import { PostgresLinks } from '../links/postgres-links.js';
import { PostgresLog } from '../log/postgres-log.js';
import { actorOf, newMember } from '../member.js';
import { ManagedSchema } from '../schema/managed-schema.js';
import { repair, type Repair } from '../schema/repair.js';
import { type DatabaseRole, MIGRATIONS } from './migration-script.js';

/** Two for reading, which the schema's background lane enforces, and the rest for invalidations and their wait. */
const POOL_SIZE = 4;

export class NotMigratedError extends Error {}

export interface OperatorOptions {
  readonly url: string;
  /** Where the URL came from, for errors. */
  readonly urlOption: string;
  readonly schema: string;
  readonly timeout: number;
  readonly warn: (message: string) => void;
}

/** Never migrates, and tells an operator what to do about that. */
class CheckedSchema extends ManagedSchema {
  override async ready(): Promise<void> {
    try {
      await super.ready();
    } catch (error) {
      if (!(error instanceof ConfigurationError) || error.cause !== undefined) throw error;
      const { pending } = await this.inventory();
      if (pending.length === 0) throw error;
      const { server, schema } = this.database.options;
      throw new NotMigratedError(
        `The registry at ${server.label} lacks ${pending.length} migration(s) in schema ${describe(schema)}. ` +
          'Check the database and the schema, or run keytracker migrate',
      );
    }
  }
}

/** The registry as a tool uses it. A tool is no member: it takes no lease, so nobody ever waits for it. */
export class OperatorRegistry {
  readonly schema: ManagedSchema;
  readonly links: LinkRegistry;
  readonly #warn: OperatorOptions['warn'];

  constructor({ url, urlOption, schema, timeout, warn }: OperatorOptions) {
    const database = new Database({
      server: toServerAddress(url, urlOption),
      schema: checkSchemaName(schema),
      timeout,
      app: 'tools',
      role: 'registry',
      poolSize: POOL_SIZE,
    });
    this.#warn = warn;
    this.schema = new CheckedSchema(database, MIGRATIONS.registry, { migrate: 'never', warn });
    this.links = new PostgresLinks(this.schema, newMember('tools'));
  }

  run<Result>(statement: Statement<Result>): Promise<Result> {
    return this.schema.runInBackground(statement);
  }

  /** Whether the schema has topics, a maximum lease and warm restarts. */
  routes(): Promise<boolean> {
    return this.schema.has(ROUTING);
  }

  /** Writes in the name of `actor`. A tool must never call `beat` or `listen` on it. */
  logFor(actor: string): LogRegistry {
    const { server, schema, timeout } = this.schema.database.options;
    return new PostgresLog(this.schema, newMember(actor), new Listener(server, schema, timeout, actor), []);
  }

  /** As the history spells it. */
  fullNameOf(actor: string): string {
    return actorOf(newMember(actor));
  }

  /** Gives the names of the migrations that were missing. */
  async migrate(role: DatabaseRole): Promise<string[]> {
    const database = new Database({ ...this.schema.database.options, role });
    try {
      const schema = new ManagedSchema(database, MIGRATIONS[role], { migrate: 'or fail', warn: this.#warn });
      const { pending } = await schema.inventory();
      await schema.ready();
      return [...pending];
    } finally {
      await database.close();
    }
  }

  repair(role: DatabaseRole): Promise<Repair> {
    return repair(this.schema.database, MIGRATIONS[role]);
  }

  close(): Promise<void> {
    return this.schema.database.close();
  }
}
