import { randomUUID } from 'node:crypto';
import { escapeText, type Param, unescapeText } from '@keytracker/core';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { readParams } from '../sql/catalog.js';
import * as statements from '../sql/rules.js';
import type { ApplyOutcome, RuleVersion, RuleVersionDraft, SequenceStep } from '../sql/rules.js';

export type { RuleVersion, SequenceStep };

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
    const statement = statements.applyRules(randomUUID(), withText(draft, escapeText), ifVersion ?? null, mostSets);
    return this.#schema.runInBackground(statement);
  }

  remove(name: string): Promise<boolean> {
    return this.#schema.runInBackground(statements.removeRules(escapeText(name)));
  }

  /** The versions in force; given a name, all that are kept of that set, newest first. */
  async versions(name?: string): Promise<RuleVersion[]> {
    const rows = await this.#schema.runInBackground(statements.readRuleVersions(name && escapeText(name)));
    return rows.map((row) => withText(row, unescapeText));
  }

  async poll(app: string, knownIds: readonly string[]): Promise<PolledRuleSet[]> {
    const rows = await this.#schema.runInBackground(statements.pollRuleSets(escapeText(app), knownIds));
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

  /** Notes the steps of one request, and tells of each whether it came in its turn. */
  async takeSteps(steps: readonly SequenceStep[]): Promise<boolean[]> {
    const taken = new Set(await this.#schema.runInBackground(statements.takeSequenceSteps(steps)));
    return steps.map((_, index) => taken.has(index));
  }

  async pruneMarks(most: number): Promise<void> {
    await this.#schema.runInBackground(statements.pruneSequenceMarks(most));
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
