import type { LifetimeOptions, Policy } from '../api/cache-options.js';
import { LIFETIME_OPTION_NAMES, type LifetimePlan, toLifetimePlan, withDefaults } from '../entries/lifetime.js';
import { compileKeyFilter, type KeyFilter } from '../patterns/index.js';
import { describe, messageOf } from '../support/describe.js';
import { checkOptionNames, toFlag } from '../support/options.js';

interface CompiledPolicy {
  readonly filter: KeyFilter;
  readonly cache: boolean;
  readonly lifetime: LifetimePlan;
}

/** Whether to cache a key, and for how long by default. */
export class Policies {
  readonly #policies: readonly CompiledPolicy[];
  readonly #bypassesSome: boolean;

  constructor(policies: readonly Policy[]) {
    if (!Array.isArray(policies)) throw new TypeError(`policies must be a list; got ${describe(policies)}`);
    this.#policies = policies.map(compile);
    this.#bypassesSome = this.#policies.some((policy) => !policy.cache);
  }

  bypasses(key: string): boolean {
    return this.#bypassesSome && this.#find(key)?.cache === false;
  }

  lifetimeOf(key: string, options: LifetimeOptions): LifetimePlan {
    const plan = toLifetimePlan(options);
    const policy = this.#find(key);
    return policy === undefined ? plan : withDefaults(plan, policy.lifetime);
  }

  #find(key: string): CompiledPolicy | undefined {
    return this.#policies.find((policy) => policy.filter.matches(key));
  }
}

function compile(policy: Policy, index: number): CompiledPolicy {
  checkOptionNames(policy, ['keys', 'cache', ...LIFETIME_OPTION_NAMES], `policies[${index}]`);
  try {
    const { keys, cache = true } = policy;
    return { cache: toFlag(cache, 'cache'), filter: compileKeyFilter(keys), lifetime: toLifetimePlan(policy) };
  } catch (error) {
    throw new TypeError(`policies[${index}]: ${messageOf(error)}`, { cause: error });
  }
}
