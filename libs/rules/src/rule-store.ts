import {
  attempt,
  checkOptionNames,
  describe,
  exceedsBytes,
  isTracker,
  LimitExceededError,
  toName,
} from '@keytracker/core';
import { type ManagedSchema, PostgresRules, type RuleVersion } from '@keytracker/registry';
import { checkAgainstCatalog } from './catalog-check.js';
import { compileDocument, documentOf } from './compiling/rule-set.js';
import { slipWarnings, warningOf } from './compiling/slips.js';
import { InvalidRulesError, RulesConflictError } from './errors.js';
import { RULE_LIMITS } from './limits.js';
import { inspectRules } from './reading/parse-rules.js';
import type { AppliedRules, ApplyRulesOptions, Rule, RuleSet, StoredRules } from './rule.js';
import { fromStoredDocument, toStoredDocument } from './stored-document.js';

const LARGEST_VERSION = 2 ** 31 - 1;

/** The organization's rule sets, from the registry alone. */
export class RuleStore {
  readonly #registry: PostgresRules;
  readonly #actor: string;

  /** `actor` is recorded with each version that this store applies. */
  constructor(schema: ManagedSchema, actor: string) {
    this.#registry = new PostgresRules(schema);
    this.#actor = actor;
  }

  /** Throws what is invalid, and names the trackers that no app has published. */
  async check(rules: RuleSet | readonly Rule[]): Promise<string[]> {
    const doubts = await checkAgainstCatalog(this.#registry, compileDocument(documentOf(rules)).rules);
    return doubts.map(({ message }) => message);
  }

  async apply(name: string, rules: RuleSet | readonly Rule[], options: ApplyRulesOptions = {}): Promise<AppliedRules> {
    checkOptionNames(options, ['ifVersion'], 'applyRules');
    const { ifVersion } = options;
    if (ifVersion !== undefined && !(Number.isInteger(ifVersion) && ifVersion >= 0 && ifVersion <= LARGEST_VERSION)) {
      throw new TypeError(`ifVersion must be a version's number, or 0; got ${describe(ifVersion)}`);
    }
    checkName(name);
    const { slips, ...content } = serialize(rules);
    const draft = { name, ...content, document: toStoredDocument(content.document), appliedBy: this.#actor };
    const warnings = [...slips, ...(await this.check(rules))];
    const { outcome, version } = await this.#registry.apply(draft, ifVersion, RULE_LIMITS.sets);
    if (outcome === 'full')
      throw new LimitExceededError(`The registry holds its limit of ${RULE_LIMITS.sets} rule sets`);
    if (outcome === 'conflict') {
      throw new RulesConflictError(`The rule set ${describe(name)} is at version ${version}, not ${ifVersion}`);
    }
    return { version, changed: outcome === 'applied', warnings };
  }

  /** The sets in force, by name. */
  async list(): Promise<StoredRules[]> {
    return (await this.#registry.versions()).map(toStored);
  }

  /** The versions that are kept of one set, newest first. */
  async history(name: string): Promise<StoredRules[]> {
    return (await this.#registry.versions(checkName(name))).map(toStored);
  }

  /** `false` where there is no such set. */
  async remove(name: string): Promise<boolean> {
    return this.#registry.remove(checkName(name));
  }
}

function checkName(name: string): string {
  return toName(name, "A rule set's name");
}

function serialize(
  rules: RuleSet | readonly Rule[],
): Pick<RuleVersion, 'apps' | 'document' | 'source'> & { slips: string[] } {
  const { apps } = compileDocument(documentOf(rules));
  const document = toJson(rules);
  if (exceedsBytes(document, RULE_LIMITS.fileBytes)) {
    throw new InvalidRulesError([{ path: '', cause: 'as JSON, the rules are larger than the limit of 1 MiB' }]);
  }
  const { text } = rules as RuleSet;
  const slips = text === undefined ? undefined : slipsOfText(text, document);
  if (slips !== undefined) return { apps: apps ?? null, document, source: text!, slips };
  const indented = toJson(rules, 2);
  const source = exceedsBytes(indented, RULE_LIMITS.fileBytes) ? document : indented;
  return { apps: apps ?? null, document, source, slips: slipWarnings(documentOf(rules)) };
}

function toJson(rules: RuleSet | readonly Rule[], indent?: number): string {
  const { apps, rules: list } = documentOf(rules) as RuleSet;
  return JSON.stringify(
    { apps, rules: list },
    (_, value: unknown) => (isTracker(value) ? value.definition.name : value),
    indent,
  );
}

/** `undefined` where code has changed the rules since they were parsed, so that their text would mislead. */
function slipsOfText(text: string, document: string): string[] | undefined {
  const parsed = attempt(() => inspectRules(text));
  return parsed && toJson(parsed.set) === document ? parsed.slips.map(warningOf) : undefined;
}

function toStored({ name, version, document, source, appliedAt, appliedBy }: RuleVersion): StoredRules {
  const set = { ...fromStoredDocument(document), text: source };
  return { name, version, set, appliedAt: new Date(appliedAt), appliedBy };
}
