import { ConfigurationError, describe, toMilliseconds, toName, type TrackerDefinition } from '@keytracker/core';
import { type DatabaseRole, OperatorRegistry, operatorSql } from '@keytracker/registry';
import { RuleStore } from '@keytracker/rules';
import { checkTrackers, listTrackers } from './catalog/trackers.js';
import { OperationError } from './failure.js';
import { checkConfirmed, invalidate } from './invalidating/invalidate.js';
import { toPlan } from './invalidating/plan.js';
import { preview } from './invalidating/preview.js';
import { cancelSchedule, listSchedules } from './invalidating/schedules.js';
import { explain } from './keys/explain.js';
import { keysOfTracker, searchKeys } from './keys/key-pages.js';
import { maxLease } from './leases.js';
import { checkRules, readRules, testRules, toRuleSetEntry } from './rules.js';
import { sweep } from './sweep.js';
import type { Duration } from './types/common.js';
import type * as I from './types/invalidations.js';
import type * as K from './types/keys.js';
import type * as R from './types/rules.js';
import type * as S from './types/status.js';
import { listDrift } from './watching/drift.js';
import { readHistory, readTail } from './watching/history.js';
import { readActivity, readStatus } from './watching/status.js';

export interface OperationsOptions {
  /** A `postgres://` URL. Default: the variable `KEYTRACKER_URL`. */
  registry?: string;
  /** Default: `'keytracker'`. */
  schema?: string;
  /** Who acts, for the history: `'ada via console'`. The host and the pid are added. */
  actor: string;
  /** For one statement. Default: `'15s'`. */
  timeout?: Duration;
  /** Hears of what is wrong with the registry and does not stop the work. A message may come again. */
  warn?: (message: string) => void;
}

/**
 * What operators can ask and do, from the registry alone. It connects on first use. Results are plain JSON. Every
 * method checks its input at run time, so a request's parsed body can be passed on; `toFailure` describes what it throws.
 */
export class Operations {
  readonly #registry: OperatorRegistry;
  readonly #actor: string;
  readonly #rules: RuleStore;

  constructor(options: OperationsOptions, registry = connect(options)) {
    this.#registry = registry;
    this.#actor = toName(options.actor, 'actor');
    this.#rules = new RuleStore(registry.schema, registry.fullNameOf(this.#actor));
  }

  /** The same connections under another name. Closing either closes both. */
  as(actor: string): Operations {
    return new Operations({ actor }, this.#registry);
  }

  /** Only this and `repair` ever change the schema. */
  async migrate(role: DatabaseRole = 'registry'): Promise<{ applied: string[] }> {
    return { applied: await this.#registry.migrate(role) };
  }

  /** Makes the schema again where parts of it were dropped, and names those. */
  repair(role: DatabaseRole = 'registry'): Promise<{ dropped: readonly string[] }> {
    return this.#registry.repair(role);
  }

  status(): Promise<S.Status> {
    return readStatus(this.#registry);
  }

  activity(query: S.ActivityQuery = {}): Promise<S.Activity> {
    return readActivity(this.#registry, query);
  }

  trackers(): Promise<S.TrackerSummary[]> {
    return listTrackers(this.#registry);
  }

  /** What these definitions would break. `seenWithin`, by default `'24h'`, takes in apps that have stopped. */
  checkTrackers(
    definitions: readonly TrackerDefinition[],
    options: { seenWithin?: Duration } = {},
  ): Promise<S.TrackerCheck> {
    return checkTrackers(this.#registry, definitions, options);
  }

  keys(query: K.KeysQuery): Promise<K.KeyPage & { trackers: string[] }> {
    return keysOfTracker(this.#registry, query);
  }

  searchKeys(query: K.SearchQuery): Promise<K.KeyPage> {
    return searchKeys(this.#registry, query);
  }

  explain(key: string): Promise<K.Explanation> {
    return explain(this.#registry, key);
  }

  async preview(input: I.InvalidationInput): Promise<I.Preview> {
    return preview(this.#registry, await toPlan(this.#registry, input));
  }

  /** Resolves once every process that it concerns has confirmed or lost its lease. */
  async invalidate(input: I.InvalidationInput, hooks: I.InvalidateHooks = {}): Promise<I.Receipt> {
    const plan = await toPlan(this.#registry, input);
    checkConfirmed(plan, input.everything === true);
    return invalidate(this.#registry, this.#registry.logFor(this.#actor), plan, hooks);
  }

  /** For after a restore: every entry from before is a miss, and every scope from before stores no more. */
  async newEpoch(hooks: I.InvalidateHooks = {}): Promise<I.Receipt> {
    await this.#registry.run(operatorSql.beginEpoch);
    // This waits for the leases from before, and tells the history who did it.
    return this.invalidate({ keys: '*', everything: true, reason: 'a new epoch was forced' }, hooks);
  }

  /** Gives the longest lease that the registry grants, after setting it where a duration is given. */
  async maxLease(duration?: Duration): Promise<{ maxLeaseMs: number }> {
    return { maxLeaseMs: await maxLease(this.#registry, duration) };
  }

  history(query: I.HistoryQuery = {}): Promise<I.HistoryPage> {
    return readHistory(this.#registry, query);
  }

  historyAfter(position: number, filter: I.HistoryFilter = {}): Promise<I.HistoryTail> {
    return readTail(this.#registry, position, filter);
  }

  /** The next 1,000, soonest first. */
  schedules(): Promise<I.ScheduleEntry[]> {
    return listSchedules(this.#registry);
  }

  /** Throws `not-found` where it is not pending. */
  cancelSchedule(id: string): Promise<void> {
    return cancelSchedule(this.#registry.logFor(this.#actor), id);
  }

  /** Latest first. */
  drift(query: { app?: string; limit?: number } = {}): Promise<S.DriftEntry[]> {
    return listDrift(this.#registry, query);
  }

  sweep(onProgress: (pruned: S.SweepReport['pruned']) => void = () => {}): Promise<S.SweepReport> {
    return sweep(this.#registry, onProgress);
  }

  async ruleSets(): Promise<R.RuleSetEntry[]> {
    return (await this.#rules.list()).map(toRuleSetEntry);
  }

  /** Newest first. */
  async ruleVersions(name: string): Promise<R.RuleSetEntry[]> {
    return (await this.#rules.history(name)).map(toRuleSetEntry);
  }

  /** Invalid rules are a result here, not an error. */
  checkRules(text: string): Promise<R.RuleCheck> {
    return checkRules(this.#rules, text);
  }

  testRules(test: R.RuleTest): Promise<R.RuleTestOutcome[]> {
    return testRules(this.#rules, test);
  }

  /** With `ifVersion` (0 for a new set), throws `conflict` where somebody else has changed it. */
  async applyRules(name: string, text: string, options: { ifVersion?: number } = {}): Promise<R.AppliedRules> {
    return this.#rules.apply(name, readRules(text), options);
  }

  /** Throws `not-found` where there is no such set. */
  async removeRules(name: string): Promise<void> {
    if (!(await this.#rules.remove(name)))
      throw new OperationError('not-found', `No rule set is named ${describe(name)}`);
  }

  close(): Promise<void> {
    return this.#registry.close();
  }
}

function connect(options: OperationsOptions): OperatorRegistry {
  const { registry, schema = 'keytracker', timeout = '15s', warn = () => {} } = options;
  const url = registry ?? process.env['KEYTRACKER_URL'];
  if (!url) throw new ConfigurationError('No registry: pass its postgres:// URL, or set KEYTRACKER_URL');
  const urlOption = registry === undefined ? 'KEYTRACKER_URL' : 'The registry';
  return new OperatorRegistry({ url, urlOption, schema, warn, timeout: toMilliseconds(timeout, 'timeout') });
}
