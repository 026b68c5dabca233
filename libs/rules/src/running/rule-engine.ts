import { integrationOf, type KeyTracker, Routine } from '@keytracker/core';
import { PostgresRules, registryOf } from '@keytracker/registry';
import { compileDocument, type CompiledRule } from '../compiling/rule-set.js';
import { slipWarnings } from '../compiling/slips.js';
import { concernsOf } from '../matching/hits.js';
import { RequestView } from '../matching/request-view.js';
import type { Rule, RuleRequest } from '../rule.js';
import { EarlyChanges } from './early-changes.js';
import { type Firing, type FiringParts, RuleFiring } from './firing.js';
import { LiveRules } from './live-rules.js';
import { SequenceProgress } from './sequence-progress.js';

/** One client's rules, whatever its server. It stops with the client. */
export class RuleEngine {
  readonly #rules: LiveRules;
  readonly #parts: FiringParts;
  readonly #early: EarlyChanges;
  readonly #polling = new Routine(() => this.#poll());

  /** Resolves once the registry's sets are loaded, or the first attempt has failed. */
  static async start(cache: KeyTracker, rules: readonly Rule[] = []): Promise<RuleEngine> {
    const engine = new RuleEngine(cache, rules);
    await engine.#polling.run();
    return engine;
  }

  private constructor(cache: KeyTracker, rules: readonly Rule[]) {
    const own = compileDocument({ rules }, { inForce: true }).rules;
    const client = integrationOf(cache);
    for (const message of slipWarnings({ rules })) client.emit({ type: 'warning', message });
    const registry = new PostgresRules(registryOf(cache).schema);
    const sequences = new SequenceProgress(registry, client);
    this.#rules = new LiveRules(registry, client, own, () => registryOf(cache).log.versions?.rules);
    this.#parts = { cache, client, sequences };
    this.#early = new EarlyChanges(this.#parts, (request) => this.#firingOf(this.#rules.stored!, request));
    client.onClose(async () => void (await Promise.all([this.#polling.stop(), sequences.stop()])));
  }

  /** `undefined` where no rule can match. The request keeps the rules that are in force now. */
  firingFor(request: RuleRequest): Firing | undefined {
    const { all, stored } = this.#rules;
    const firing = this.#firingOf(all, request);
    return stored === undefined ? this.#early.around(request, firing) : firing;
  }

  #firingOf(rules: readonly CompiledRule[], request: RuleRequest): Firing | undefined {
    if (rules.length === 0) return undefined;
    const view = new RequestView(request);
    const concerns = concernsOf(rules, view);
    return concerns.length === 0 ? undefined : new RuleFiring(this.#parts, view, concerns);
  }

  async #poll(): Promise<number> {
    const pause = await this.#rules.poll();
    if (this.#rules.stored !== undefined) await this.#early.catchUp();
    return pause;
  }
}
