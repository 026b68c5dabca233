import type { Overwrite, OverwriteRegistry } from '@keytracker/core';
import { sql } from 'kysely';
import type { Member } from '../member.js';
import type { ManagedSchema } from '../schema/managed-schema.js';

const MIGRATION = '0010-overwrites';

/** Does nothing on a registry that lacks its migration, of which the schema warns. */
export class PostgresOverwrites implements OverwriteRegistry {
  readonly #schema: ManagedSchema;
  readonly #member: Member;
  readonly #latest: () => number | undefined;

  /** `latest` gives the position that the last beat has brought, if any. */
  constructor(schema: ManagedSchema, member: Member, latest: () => number | undefined) {
    this.#latest = latest;
    this.#schema = schema;
    this.#member = member;
  }

  async announce(overwrites: readonly Overwrite[] | 'all'): Promise<void> {
    if (!(await this.#schema.has(MIGRATION))) return;
    const { app, id } = this.#member;
    // JSON escapes what Postgres would refuse in text.
    const batch = JSON.stringify(overwrites);
    await this.#schema.runInBackground((schema) => sql`select ${schema}.add_overwrites(${app}, ${id}, ${batch})::text`);
  }

  async read(known: number): ReturnType<OverwriteRegistry['read']> {
    if (known === this.#latest() || !(await this.#schema.has(MIGRATION))) return { position: known, overwrites: [] };
    const { app, id } = this.#member;
    const { position, batches } = await this.#schema.runInBackground<{ position: number; batches: string[] | null }>(
      (schema) => sql`select ${schema}.read_overwrites(${app}, ${id}, ${known})::text`,
    );
    const lists = batches?.map((batch) => JSON.parse(batch) as Overwrite[] | 'all') ?? ['all'];
    return { position, overwrites: lists.includes('all') ? 'all' : (lists as Overwrite[][]).flat() };
  }
}
