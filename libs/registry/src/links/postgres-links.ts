import {
  type Address,
  type DriftRecord,
  type EntryRecord,
  escapeText,
  type LinkedEntry,
  type LinkedKey,
  type LinkedPage,
  type LinkRegistry,
  type ListedEntry,
  type Search,
  type SweepTurn,
} from '@keytracker/core';
import { ROUTING } from '@keytracker/migrations';
import { sql } from 'kysely';
import type { Statement } from '../connection/statement.js';
import { fromWireRows, type WireRow } from '../log/wire.js';
import type { Member } from '../member.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { linkedEntries } from '../sql/links.js';
import { searchEntries } from '../sql/search-entries.js';
import { fromWireEntry, toWireRecord, toWireWrite } from './wire.js';

const CLAIM_SECONDS = 5;
/** Keeps an app's many processes from each sweeping in turn, when one has just found nothing more to do. */
const REST_SECONDS = 0.5;
const PRUNE_BATCH = 1000;
/** For each turn of the sweeper. With one, tables would grow without end wherever the sweeper falls behind. */
const PRUNE_BATCHES = 20;
/** Separate statements, so that the lock which invalidations need is not held while entries are deleted. */
const PRUNE_STEPS: readonly Statement<boolean | null>[] = [
  (schema) => sql`select ${schema}.prune_entries(${PRUNE_BATCH})::text`,
  (schema) => sql`select ${schema}.prune_log(${PRUNE_BATCH})::text`,
  (schema) => sql`select ${schema}.prune_members()::text`,
];

export class PostgresLinks implements LinkRegistry {
  readonly #schema: ManagedSchema;
  readonly #member: Member;

  constructor(schema: ManagedSchema, member: Member) {
    this.#schema = schema;
    this.#member = member;
  }

  async link(entries: readonly EntryRecord[]): Promise<void> {
    const rows = JSON.stringify(entries.map(toWireRecord));
    await this.#run((schema) => sql`select ${schema}.record_entries(${this.#member.app}, ${rows})::text`);
  }

  async unlink(entries: readonly (Address & { id: string })[]): Promise<void> {
    const rows = JSON.stringify(entries.map(toWireWrite));
    await this.#run((schema) => sql`select ${schema}.forget_entries(${this.#member.app}, ${rows})::text`);
  }

  async linkedEntries(
    trackerId: string,
    limit: number,
    after: LinkedKey | LinkedEntry | undefined,
  ): Promise<LinkedPage> {
    const { entries, rows } = await this.#run(linkedEntries(trackerId, limit, after));
    return {
      entries: (entries ?? []).map(([app, invalidated, entry]) => ({ ...fromWireEntry(entry), app, invalidated })),
      rows: fromWireRows(rows),
    };
  }

  async claimSweep(limit: number): Promise<SweepTurn | undefined> {
    const { app, id, maxTtl } = this.#member;
    const name = sql.raw((await this.#schema.has(ROUTING)) ? 'claim_own_sweep' : 'claim_sweep');
    const turn = await this.#run<{ epoch: string; rows: WireRow[] | null; through: number; more?: boolean } | null>(
      (schema) => sql`select ${schema}.${name}(${app}, ${id}, ${maxTtl}, ${limit})::text`,
    );
    if (turn === null) return undefined;
    return { ...turn, rows: fromWireRows(turn.rows), more: turn.more ?? turn.rows?.length === limit };
  }

  prolongSweep(): Promise<void> {
    return this.#holdSweep(CLAIM_SECONDS);
  }

  finishSweep(swept: SweepTurn | undefined, restMs: number): Promise<void> {
    return this.#holdSweep(Math.max(REST_SECONDS, restMs / 1000), swept);
  }

  async search(searches: readonly Search[], limit: number): Promise<ListedEntry[][]> {
    return (await this.#run(searchEntries(this.#member.app, searches, limit))).map((page) => page.map(fromWireEntry));
  }

  async prune(): Promise<boolean> {
    let more = false;
    for (const step of PRUNE_STEPS) if (await this.#pruneWith(step)) more = true;
    return more;
  }

  async recordDrift(records: readonly DriftRecord[]): Promise<void> {
    const rows = records.map(({ key, trackers }) => ({ key: escapeText(key), trackers: trackers.map(escapeText) }));
    await this.#run((schema) => sql`select ${schema}.record_drift(${this.#member.app}, ${JSON.stringify(rows)})::text`);
  }

  /** Keeps the app's other processes from sweeping for `seconds`. With `swept`, moves the app's cursor too. */
  async #holdSweep(seconds: number, swept?: SweepTurn): Promise<void> {
    const { app, id } = this.#member;
    await this.#run(
      (schema) => sql`
        update ${schema}.apps set sweeper_until = now() + make_interval(secs => ${seconds}),
          swept_through = greatest(swept_through, case when ${schema}.current_epoch() = ${swept?.epoch} then ${swept?.through}::bigint end)
        where name = ${app} and sweeper = ${id} and set_config('synchronous_commit', 'off', true) = 'off'`,
    );
  }

  async #pruneWith(step: Statement<boolean | null>): Promise<boolean> {
    for (let batch = 0; batch < PRUNE_BATCHES; batch++) if (!(await this.#run(step))) return false;
    return true;
  }

  #run<Result>(statement: Statement<Result>): Promise<Result> {
    return this.#schema.runInBackground(statement);
  }
}
