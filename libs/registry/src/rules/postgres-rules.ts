import { randomUUID } from 'node:crypto';
import { escapeText, type Param, unescapeText } from '@keytracker/core';
import { sql } from 'kysely';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { readParams } from '../sql/catalog.js';

interface RuleVersionDraft {
  readonly name: string;
  /** `null` for every app. */
  readonly apps: readonly string[] | null;
  readonly document: string;
  readonly source: string;
  readonly appliedBy: string;
}

export interface RuleVersion extends RuleVersionDraft {
  readonly id: string;
  readonly version: number;
  readonly appliedAt: number;
}

interface ApplyOutcome {
  readonly outcome: 'applied' | 'unchanged' | 'conflict' | 'full';
  /** The version in force afterwards; 0 for none. */
  readonly version: number;
}

/** A request's match of one step of a sequence, for one value. */
export interface SequenceStep {
  readonly sequence: string;
  /** The mark of the step before; none for the first. */
  readonly needs: string | undefined;
  /** None for the last step. */
  readonly leaves: string | undefined;
  readonly windowMs: number;
}

export interface PolledRuleSet {
  readonly id: string;
  readonly name: string;
  readonly version: number;
  /** Left out where the caller knows this version. */
  readonly document: string | undefined;
}

/** Rule sets and the progress of sequences. It needs only the schema, so tools use it without a client. */
export class PostgresRules {
  readonly #schema: ManagedSchema;

  constructor(schema: ManagedSchema) {
    this.#schema = schema;
  }

  apply(draft: RuleVersionDraft, ifVersion: number | undefined, mostSets: number): Promise<ApplyOutcome> {
    const { name, apps, document, source, appliedBy } = withText(draft, escapeText);
    const [id, expected] = [randomUUID(), ifVersion ?? null];
    return this.#schema.runInBackground(
      (schema) => sql`
        select ${schema}.apply_rules(${id}, ${name}, ${apps}, ${document}, ${source}, ${appliedBy}, ${expected}, ${mostSets})::text`,
    );
  }

  remove(name: string): Promise<boolean> {
    return this.#schema.runInBackground((schema) => sql`select ${schema}.remove_rules(${escapeText(name)})::text`);
  }

  /** The versions in force; given a name, all that are kept of that set, newest first. */
  async versions(name?: string): Promise<RuleVersion[]> {
    const rows = await this.#schema.runInBackground<RuleVersion[]>(
      (schema) => sql`
        select coalesce(json_agg(json_build_object('id', id, 'name', name, 'version', version, 'apps', apps, 'document', document,
          'source', source, 'appliedBy', applied_by, 'appliedAt', ${schema}.epoch_ms(applied_at)) order by name, version desc), '[]')::text
        from ${name === undefined ? sql`${schema}.rule_sets` : sql`${schema}.rule_versions where name = ${escapeText(name)}`}`,
    );
    return rows.map((row) => withText(row, unescapeText));
  }

  /** The sets that may be for an app, as one for `shop, books` is, with the documents of those that are not `known`. */
  async poll(appName: string, known: readonly string[]): Promise<PolledRuleSet[]> {
    const app = escapeText(appName);
    const rows = await this.#schema.runInBackground<(Omit<PolledRuleSet, 'document'> & { document: string | null })[]>(
      (schema) => sql`
        select coalesce(json_agg(json_build_object('id', id, 'name', name, 'version', version,
          'document', case when id <> all (${known}::uuid[]) then document end) order by name), '[]')::text
        from ${schema}.rule_sets where apps is null or ${app} = any (apps)
          or exists (select from unnest(apps) as given where given ~ '[^A-Za-z0-9_.-]' and strpos(given, ${app}) > 0)`,
    );
    return rows.map(({ name, document, ...row }) => ({
      ...row,
      name: unescapeText(name),
      document: document === null ? undefined : unescapeText(document),
    }));
  }

  /** The definitions that apps have published under these names. */
  trackers(names: readonly string[]): Promise<{ name: string; params: Param[] }[]> {
    return this.#schema.runInBackground(readParams(names));
  }

  /**
   * Notes the steps of one request, and tells of each whether it came in its turn. All are judged by one snapshot, so a
   * request never follows a mark of its own. Marks are written in the order of their ids, so requests cannot deadlock.
   */
  async takeSteps(steps: readonly SequenceStep[]): Promise<boolean[]> {
    const rows = JSON.stringify(steps.map((step, index) => ({ ...step, index })));
    const inTurn = await this.#schema.runInBackground<number[]>(
      (schema) => sql`
        with steps as (
          select index, sequence, leaves, case when needs is null then now() + "windowMs" * interval '1 ms' else (
            select max(expires_at) from ${schema}.sequence_marks where id in (needs, given.sequence)) end as expires_at
          from json_to_recordset(${rows})
            as given (index integer, sequence uuid, needs uuid, leaves uuid, "windowMs" double precision)
        ), marked as (
          insert into ${schema}.sequence_marks as marks (id, sequence, expires_at)
          select leaves, sequence, max(expires_at) from steps where leaves is not null and expires_at > now()
          group by leaves, sequence order by leaves
          on conflict (id) do update set expires_at = greatest(marks.expires_at, excluded.expires_at)
        )
        select coalesce(json_agg(index), '[]')::text from steps where expires_at > now()`,
    );
    const taken = new Set(inTurn);
    return steps.map((_, index) => taken.has(index));
  }

  async pruneMarks(most: number): Promise<void> {
    await this.#schema.runInBackground((schema) => sql`select ${schema}.prune_sequence_marks(${most})::text`);
  }
}

function withText<Row extends RuleVersionDraft>(row: Row, convert: (text: string) => string): Row {
  return {
    ...row,
    name: convert(row.name),
    apps: row.apps && row.apps.map(convert),
    document: convert(row.document),
    source: convert(row.source),
    appliedBy: convert(row.appliedBy),
  };
}
