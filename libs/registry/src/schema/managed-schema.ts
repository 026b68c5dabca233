import { ConfigurationError, describe, messageOf, performance } from '@keytracker/core';
import type { MigrationSet } from '@keytracker/migrations';
import type { Database } from '../connection/database.js';
import type { Statement } from '../connection/statement.js';
import { codeOf, isAnswer, isMissingObject, setupFault } from '../connection/failures.js';
import { Lane } from '../connection/lane.js';
import { type Inventory, takeInventory } from './inventory.js';
import { migrate } from './migrate.js';
import { checkServer } from './server-check.js';

const BACKGROUND_CONNECTIONS = 2;
const RECHECK_MS = 5000;
const MOST_NAMED = 4;
const NOT_NULL_VIOLATION = '23502';

export interface SchemaPolicy {
  /** With `'if possible'`, it does without the optional scripts where it fails to run them. */
  readonly migrate: 'never' | 'if possible' | 'or fail';
  /** May be called with the same message again. */
  readonly warn: (message: string) => void;
  /** A registry that this process makes grants leases of at least this length. */
  readonly lease?: number;
}

/** Runs statements once the schema is known to serve, and checks again when a part of it goes missing. */
export class ManagedSchema {
  readonly database: Database;
  readonly #sets: readonly MigrationSet[];
  readonly #policy: SchemaPolicy;
  readonly #background = new Lane(BACKGROUND_CONNECTIONS);
  #ready: Promise<void> | undefined;
  #pending: readonly string[] = [];
  #checkedAt = -Infinity;
  #damage: Error | undefined;

  constructor(database: Database, sets: readonly MigrationSet[], policy: SchemaPolicy) {
    this.database = database;
    this.#sets = sets;
    this.#policy = policy;
  }

  ready(): Promise<void> {
    return (this.#ready ??= this.#prepare().catch((error: unknown) => {
      this.#ready = undefined;
      throw error;
    }));
  }

  /** Whether an optional script has run. Where it has not, this looks again every few seconds. */
  async has(script: string): Promise<boolean> {
    await this.ready();
    if (this.#pending.includes(script) && performance.now() - this.#checkedAt > RECHECK_MS) {
      // Not awaited: the lease must not queue behind bookkeeping.
      this.#checkedAt = performance.now();
      this.#background.run(() => this.inventory()).catch(() => undefined);
    }
    return !this.#pending.includes(script);
  }

  async inventory(): Promise<Inventory> {
    const { database } = this;
    this.#checkedAt = performance.now();
    const found = await takeInventory((statement) => database.run(statement), database.options.schema, this.#sets);
    this.#pending = found.pending;
    return found;
  }

  /** For leases, the log and the wait. */
  async run<Result>(statement: Statement<Result>): Promise<Result> {
    const ready = this.ready();
    await ready;
    try {
      return await this.database.run(statement);
    } catch (error) {
      if (!showsDamage(error)) throw error;
      if (this.#ready === ready) this.#ready = undefined;
      await this.ready();
      return this.database.run(statement).catch((again: unknown) => {
        throw (showsDamage(again) && this.#damage) || again;
      });
    }
  }

  /** For everything else. */
  runInBackground<Result>(statement: Statement<Result>): Promise<Result> {
    return this.#background.run(() => this.run(statement));
  }

  async #prepare(): Promise<void> {
    const { migrate: when, warn } = this.#policy;
    await checkServer(this.database, warn);
    const { pending, dropped } = await this.inventory();
    const canWait = when !== 'or fail' && pending.every((name) => this.#isOptional(name));
    this.#damage = dropped.length === 0 ? undefined : this.#describeDamage(dropped);
    if (this.#damage !== undefined) {
      // What is left may be all that leases and the log need.
      if (canWait) return warn(this.#damage.message);
      throw this.#damage;
    }
    if (pending.length === 0) return;
    const lacks = `${this.database.title} lacks migrations in schema ${this.#name}: ${pending.join(', ')}.`;
    const advice = `Everything works as it did before them. Run ${this.#command('migrate')} as the schema's owner`;
    if (when === 'never') {
      if (canWait) return warn(`${lacks} ${advice}`);
      throw new ConfigurationError(`${lacks} Run them first, or leave out migrate: false`);
    }
    try {
      await migrate(this.database, this.#sets, this.#policy.lease);
      this.#pending = [];
    } catch (error) {
      if (!canWait || !isAnswer(error)) throw error;
      warn(`${lacks} This process could not run them (${messageOf((error as Error).cause)}). ${advice}`);
    }
  }

  #isOptional(script: string): boolean {
    return this.#sets.some(({ optional }) => optional?.includes(script));
  }

  #describeDamage(dropped: readonly string[]): Error {
    const more = dropped.length > MOST_NAMED ? ` and ${dropped.length - MOST_NAMED} more` : '';
    return setupFault(
      `${this.database.title} has lost parts of schema ${this.#name}: ${dropped.slice(0, MOST_NAMED).join(', ')}${more}. ` +
        `An ORM's schema update may have dropped them. Keep it out of that schema, and run ${this.#command('repair')}`,
    );
  }

  get #name(): string {
    return describe(this.database.options.schema);
  }

  #command(name: string): string {
    const { role, schema } = this.database.options;
    const options = [role === 'outbox' && '--outbox', schema !== 'keytracker' && `--schema ${this.#name}`];
    return ['keytracker', name, ...options.filter(Boolean)].join(' ');
  }
}

/** A table that has lost its only row gives nulls. */
function showsDamage(error: unknown): boolean {
  return isMissingObject(error) || codeOf(error) === NOT_NULL_VIOLATION;
}
