import { digest } from '@keytracker/core';
import pg from 'pg';
import { connect } from '../run/connect.js';
import { check } from '../run/timing.js';
import { APP, type Place } from '../workload.js';

const MOST_POLLS = 10_000;

/** A registry as floors use it: its tables are written by a bare client that follows nothing and checks nothing. */
export class BareRegistry {
  readonly #pool: pg.Pool;
  readonly #schema: string;

  static async open(place: Place): Promise<BareRegistry> {
    await (await connect(place)).close();
    return new BareRegistry(place);
  }

  private constructor({ registry, schema }: Place) {
    this.#pool = new pg.Pool({ connectionString: registry, max: 2, idleTimeoutMillis: 0 });
    this.#schema = schema;
  }

  /** Commits a row for each tracker, and polls until every member has them. */
  async deliver(subjects: readonly string[]): Promise<void> {
    const targets = subjects.map((subject) => ({
      id: digest(subject),
      kind: 'tracker',
      subject,
      qualifiers: '{}',
      soft: false,
    }));
    const append = `select ${this.#schema}.append_routed($1, $2) ->> 'position' as position`;
    const { position } = (await this.#pool.query(append, [JSON.stringify(targets), APP])).rows[0];
    const behind = `select from ${this.#schema}.members where position < $1 and expires_at > now()`;
    for (let polls = 0; (await this.#pool.query(behind, [position])).rowCount !== 0; polls++) {
      check(polls < MOST_POLLS, 'A member of a floor never answered');
    }
  }

  async link(entries: readonly object[]): Promise<void> {
    await this.#pool.query(`select ${this.#schema}.record_entries($1, $2)`, [APP, JSON.stringify(entries)]);
  }
}
