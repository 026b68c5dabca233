import type {
  Address,
  DriftRecord,
  EntryRecord,
  LinkedEntry,
  LinkedKey,
  LinkedPage,
  LinkRegistry,
  ListedEntry,
  Search,
  SweepTurn,
} from '@keytracker/core';
import type { Statement } from '../connection/database.js';
import { fromWireRows } from '../log/wire.js';
import type { Member } from '../member.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { forgetEntries, linkedEntries, recordDrift, recordEntries } from '../sql/links.js';
import { searchEntries } from '../sql/search-entries.js';
import { claimSweep, holdSweep, PRUNE_BATCHES, PRUNE_STEPS } from '../sql/sweep.js';
import { fromWireEntry } from './wire.js';

const CLAIM_SECONDS = 5;
/** Keeps an app's many processes from each sweeping in turn, when one has just found nothing more to do. */
const REST_SECONDS = 0.5;

export class PostgresLinks implements LinkRegistry {
  readonly #schema: ManagedSchema;
  readonly #member: Member;

  constructor(schema: ManagedSchema, member: Member) {
    this.#schema = schema;
    this.#member = member;
  }

  async link(entries: readonly EntryRecord[]): Promise<void> {
    await this.#run(recordEntries(this.#member.app, entries));
  }

  async unlink(entries: readonly (Address & { id: string })[]): Promise<void> {
    await this.#run(forgetEntries(this.#member.app, entries));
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
    const turn = await this.#run(claimSweep(this.#member, limit));
    return turn === null ? undefined : { ...turn, rows: fromWireRows(turn.rows) };
  }

  async prolongSweep(): Promise<void> {
    await this.#run(holdSweep(this.#member, CLAIM_SECONDS));
  }

  async finishSweep(swept: SweepTurn | undefined, restMs: number): Promise<void> {
    await this.#run(holdSweep(this.#member, Math.max(REST_SECONDS, restMs / 1000), swept));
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
    await this.#run(recordDrift(this.#member.app, records));
  }

  async #pruneWith(step: Statement<boolean | null>): Promise<boolean> {
    for (let batch = 0; batch < PRUNE_BATCHES; batch++) if (!(await this.#run(step))) return false;
    return true;
  }

  #run<Result>(statement: Statement<Result>): Promise<Result> {
    return this.#schema.runInBackground(statement);
  }
}
