import { hostname } from 'node:os';
import { checkOptionNames, integrationOf, type KeyTracker } from '@keytracker/core';
import { registryOf } from '@keytracker/registry';
import { RuleStore } from './rule-store.js';
import type { AppliedRules, ApplyRulesOptions, Rule, RuleRequest, RuleSet, StoredRules } from './rule.js';
import { RuleEngine } from './running/rule-engine.js';

export interface RuleRunner {
  /** Fires the request's rules, runs `handler`, and fires them again, also where it throws. Answer only afterwards. */
  around<T>(request: RuleRequest, handler: () => T): Promise<Awaited<T>>;
}

/** Replaces the named set in the registry, or creates it. Running apps follow within about a second. */
export async function applyRules(
  cache: KeyTracker,
  name: string,
  rules: RuleSet | readonly Rule[],
  options?: ApplyRulesOptions,
): Promise<AppliedRules> {
  return storeOf(cache).apply(name, rules, options);
}

/** The organization's rule sets, by name. */
export async function listRules(cache: KeyTracker): Promise<StoredRules[]> {
  return storeOf(cache).list();
}

/** `false` where there is no such set. */
export async function removeRules(cache: KeyTracker, name: string): Promise<boolean> {
  return storeOf(cache).remove(name);
}

/** For servers without Nest: loads the app's sets, adds `rules`, and follows the registry until the client closes. */
export async function watchRules(cache: KeyTracker, options: { rules?: readonly Rule[] } = {}): Promise<RuleRunner> {
  checkOptionNames(options, ['rules'], 'watchRules');
  const engine = await RuleEngine.start(checkClient(cache), options.rules);
  return {
    async around<T>(request: RuleRequest, handler: () => T): Promise<Awaited<T>> {
      const firing = engine.firingFor(request);
      if (firing === undefined) return await handler();
      await firing.fire();
      try {
        return await handler();
      } finally {
        await firing.fire();
      }
    },
  };
}

function storeOf(cache: KeyTracker): RuleStore {
  return new RuleStore(registryOf(checkClient(cache)).schema, `${cache.app} on ${hostname()}`);
}

function checkClient(cache: KeyTracker): KeyTracker {
  if (typeof cache === 'object' && cache !== null && integrationOf(cache) !== undefined) return cache;
  // Without the value: a registry's URL in its place would print a password.
  throw new TypeError('The first argument must be a client from createKeyTracker()');
}
