import { sql } from 'kysely';
import type { Statement } from '../connection/database.js';

export interface RuleVersionDraft {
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

export interface ApplyOutcome {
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

export function applyRules(
  id: string,
  { name, apps, document, source, appliedBy }: RuleVersionDraft,
  expected: number | null,
  mostSets: number,
): Statement<ApplyOutcome> {
  return (schema) => sql`
    select ${schema}.apply_rules(${id}, ${name}, ${apps}, ${document}, ${source}, ${appliedBy}, ${expected}, ${mostSets})::text`;
}

export function removeRules(name: string): Statement<boolean> {
  return (schema) => sql`select ${schema}.remove_rules(${name})::text`;
}

/** The versions in force; given a name, all that are kept of that set, newest first. */
export function readRuleVersions(name?: string): Statement<RuleVersion[]> {
  return (schema) => sql`
    select coalesce(json_agg(json_build_object('id', id, 'name', name, 'version', version, 'apps', apps, 'document', document,
      'source', source, 'appliedBy', applied_by, 'appliedAt', ${schema}.epoch_ms(applied_at)) order by name, version desc), '[]')::text
    from ${name === undefined ? sql`${schema}.rule_sets` : sql`${schema}.rule_versions where name = ${name}`}`;
}

/** The sets that may be for an app, as one for `shop, books` is, with the documents of those whose ids it does not know yet. */
export function pollRuleSets(
  app: string,
  known: readonly string[],
): Statement<{ id: string; name: string; version: number; document: string | null }[]> {
  return (schema) => sql`
    select coalesce(json_agg(json_build_object('id', id, 'name', name, 'version', version,
      'document', case when id <> all (${known}::uuid[]) then document end) order by name), '[]')::text
    from ${schema}.rule_sets where apps is null or ${app} = any (apps)
      or exists (select from unnest(apps) as given where given ~ '[^A-Za-z0-9_.-]' and strpos(given, ${app}) > 0)`;
}

/**
 * Gives the indexes of the steps that came in their turn. All of them are judged by one snapshot, so a request never
 * follows a mark of its own. Marks are written in the order of their ids, so two requests cannot deadlock.
 */
export function takeSequenceSteps(steps: readonly SequenceStep[]): Statement<number[]> {
  const rows = JSON.stringify(steps.map((step, index) => ({ ...step, index })));
  return (schema) => sql`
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
    select coalesce(json_agg(index), '[]')::text from steps where expires_at > now()`;
}

export function pruneSequenceMarks(most: number): Statement<null> {
  return (schema) => sql`select ${schema}.prune_sequence_marks(${most})::text`;
}
