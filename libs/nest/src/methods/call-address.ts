import { isDeepStrictEqual } from 'node:util';
import { attempt, type Variant } from '@keytracker/core';
import { Coverage } from '../callers/coverage.js';
import { NOBODY, PERSON } from '../callers/identity.js';
import { takesOnlySettings } from '../callers/settings-only.js';
import { callSync } from '../support/call-sync.js';
import { defaultKey } from './default-key.js';
import type { Call } from './method-plan.js';
import type { Providers } from './providers.js';

export interface CallAddress {
  readonly key: string;
  readonly variant: Variant | undefined;
  /** What `key` and `variant` have read of the caller's context. */
  readonly coverage: Coverage;
  /** How closely `key` and `variant` tell callers apart. They answer for what the method reads of that closeness. */
  readonly closeness: number;
  /** Something that differs between callers, which the method can reach and the address leaves out. */
  readonly leftOut: string | undefined;
}

/** The call with one thing taken away that differs between callers. A function that gives the same has ignored it. */
interface Probe extends Pick<Call, 'self' | 'args'> {
  /** In words for a warning. */
  readonly reason: string;
  readonly isParent?: boolean;
}

/** Throws where the call has no key. */
export function addressOf(call: Call, providers: Providers): CallAddress {
  const { plan, self, args } = call;
  const { key: keyOf, variant: variantOf } = plan.cached!;
  const probes = probesOf(call, providers);
  const coverage = new Coverage();
  const run = (given: (...args: never[]) => unknown): unknown => coverage.learnFrom(() => callSync(given, self, args));
  const variant = variantOf && toVariant(run(variantOf));
  // An empty variant says that all callers get the same.
  const isForAll = variant !== undefined && Object.keys(variant).length === 0;
  const byVariant = isForAll ? probes : probes.filter((probe) => variantOf && !ignores(variantOf, probe, variant));
  // A field's parent does not tell who is calling.
  const variesByCaller = byVariant.some(({ isParent }) => !isParent);
  const answersForAll = isForAll || (coverage.isEmpty && variesByCaller);
  const vouched = answersForAll || !coverage.isEmpty;
  const closeness = (): number => (answersForAll ? PERSON : coverage.closeness);
  // One thing that tells who is calling stands for the others.
  const knowsCaller = closeness() > NOBODY || variesByCaller;
  const open = probes.filter((probe) => !byVariant.includes(probe) && (probe.isParent || !knowsCaller));
  if (keyOf !== undefined) {
    const key = run(keyOf) as string;
    const leftOut = open.find((probe) => ignores(keyOf, probe, key))?.reason;
    return { key, variant: withAbsences(variant, coverage), coverage, closeness: closeness(), leftOut };
  }
  const $provider = providers.idOf(Object(self));
  if ($provider === undefined) throw new TypeError('the provider that made its object is not known, so it needs a key');
  const own: Record<string, string> = { $provider };
  const tracks = providers.tracksWithin(Object(self));
  if (tracks !== undefined) own.$tracks = tracks;
  // Entries of the first release, which did not watch the context, lack this.
  if (!vouched && providers.contexts().length > 0) own.$context = 'unread';
  // The default key has all the arguments, and nothing of the object.
  const leftOut = open.find((probe) => probe.self !== self)?.reason;
  return {
    key: defaultKey(plan.label, args),
    variant: withAbsences({ ...variant, ...own }, coverage),
    coverage,
    closeness: closeness(),
    leftOut,
  };
}

function withAbsences(variant: Variant | undefined, { absences }: Coverage): Variant | undefined {
  return absences === '' ? variant : { ...variant, $absent: absences };
}

function probesOf({ plan, self, args }: Call, providers: Providers): Probe[] {
  const probes = plan.callerSlots
    .filter((index) => args[index] != null)
    .map((index) => ({
      self,
      args: args.with(index, undefined),
      isParent: index === plan.parentSlot,
      reason: `its key leaves out parameter ${index + 1}, which comes from the caller`,
    }));
  if (!providers.isOneOfMany(Object(self))) return probes;
  const reason = 'its provider is request-scoped or transient, or depends on one that is request-scoped';
  return [{ self: undefined, args, reason }, ...probes];
}

function ignores(given: (...args: never[]) => unknown, { self, args }: Probe, result: unknown): boolean {
  if (self === undefined && takesOnlySettings(given, 'this')) return true;
  return attempt(() => isDeepStrictEqual(callSync(given, self, args), result)) === true;
}

function toVariant(result: unknown): Variant {
  if (typeof result === 'object' && result !== null && !Array.isArray(result)) return result as Variant;
  throw new TypeError("variant must return an object such as { language: 'en' }");
}
