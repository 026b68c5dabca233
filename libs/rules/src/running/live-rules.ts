import { attempt, describe, type Integration, messageOf } from '@keytracker/core';
import type { PolledRuleSet, PostgresRules } from '@keytracker/registry';
import { checkAgainstCatalog } from '../catalog-check.js';
import { compileDocument, type CompiledRule } from '../compiling/rule-set.js';
import { slipWarnings } from '../compiling/slips.js';
import { fromStoredDocument } from '../stored-document.js';

const POLL_MS = 500;

interface LoadedSet {
  /** Of the newest version that was seen, even where `rules` are those of an older one. */
  readonly id: string;
  readonly rules: readonly CompiledRule[];
}

/** The rules in force in one process: those of its code, and the registry's sets for its app. */
export class LiveRules {
  all: readonly CompiledRule[];
  /** The registry's part of `all`; `undefined` until it has first been read. */
  stored: readonly CompiledRule[] | undefined;
  readonly #registry: PostgresRules;
  readonly #client: Integration;
  readonly #own: readonly CompiledRule[];
  #sets: ReadonlyMap<string, LoadedSet> = new Map();
  #checked: readonly CompiledRule[] | undefined;
  readonly #version: () => string | undefined;
  #loaded: string | undefined;

  /** `version` changes with the registry's sets, where the registry tells. */
  constructor(
    registry: PostgresRules,
    client: Integration,
    own: readonly CompiledRule[],
    version: () => string | undefined,
  ) {
    this.#version = version;
    this.#registry = registry;
    this.#client = client;
    this.all = this.#own = own;
  }

  /** Loads the sets that have changed. Never rejects, and gives the time until the next look. */
  async poll(): Promise<number> {
    try {
      const version = this.#version();
      if (version === undefined || version !== this.#loaded) await this.#load();
      this.#loaded = version;
      this.stored ??= [];
      await this.#checkTrackers();
    } catch (error) {
      this.#client.emit({ type: 'registry-error', operation: 'loading rules', error });
    }
    return POLL_MS;
  }

  async #load(): Promise<void> {
    const known = [...this.#sets.values()].map(({ id }) => id);
    const polled = await this.#registry.poll(this.#client.settings.app, known);
    if (polled.length === known.length && polled.every(({ document }) => document === undefined)) return;
    const sets = new Map<string, LoadedSet>();
    for (const set of polled) sets.set(set.name, { id: set.id, rules: await this.#rulesOf(set) });
    this.#sets = sets;
    this.stored = [...sets.values()].flatMap(({ rules }) => rules);
    this.all = [...this.#own, ...this.stored];
  }

  async #rulesOf({ name, version, document }: PolledRuleSet): Promise<readonly CompiledRule[]> {
    const inForce = this.#sets.get(name)?.rules;
    if (document === undefined) return inForce!;
    try {
      const rules = this.#read(document);
      const slips = rules.length === 0 ? [] : slipWarnings(fromStoredDocument(document));
      for (const slip of slips) this.#warn(`in the rule set ${describe(name)}, ${slip}`);
      return rules;
    } catch (error) {
      const rules = (await this.#newestReadable(name)) ?? inForce;
      const outcome = rules === undefined ? 'none of its rules apply' : 'an earlier version stays in force';
      const cause = messageOf(error).split('\n')[0];
      this.#warn(
        `this release cannot read version ${version} of the rule set ${describe(name)}, so ${outcome}: ${cause}`,
      );
      return rules ?? [];
    }
  }

  /** So that a process which starts now has the same rules as those that were running. */
  async #newestReadable(name: string): Promise<readonly CompiledRule[] | undefined> {
    for (const { document } of await this.#registry.versions(name)) {
      const rules = attempt(() => this.#read(document));
      if (rules !== undefined) return rules;
    }
    return undefined;
  }

  #read(document: string): readonly CompiledRule[] {
    const { apps, rules } = compileDocument(fromStoredDocument(document), { inForce: true });
    return apps === undefined || apps.includes(this.#client.settings.app) ? rules : [];
  }

  async #checkTrackers(): Promise<void> {
    if (this.#checked === this.all) return;
    const doubts = await checkAgainstCatalog(this.#registry, this.all);
    this.#checked = this.all;
    for (const { kind, message } of doubts) if (kind === 'arity') this.#warn(message);
  }

  #warn(message: string): void {
    this.#client.emit({ type: 'warning', message });
  }
}
