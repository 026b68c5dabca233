import type { TrackerSource } from '../declarations/tracker-source.js';
import type { Call } from './method-plan.js';

export function trackerArguments({ plan, self, args }: Call, source: TrackerSource): readonly unknown[] {
  return source.argumentsOfCall(self, args, (names) => plan.reader.read(args, names));
}

/** Adds an `@Invalidates` for `7` to one that this call gives `'007'`. */
export function withOtherSpellings(call: Call): Call {
  const { plan } = call;
  if (plan.invalidations.length === 0) return call;
  const others = plan.invalidations.flatMap((declaration) => {
    const source = declaration.source.plainSource(() => trackerArguments(call, declaration.source));
    return source === undefined ? [] : { ...declaration, source };
  });
  return others.length === 0 ? call : { ...call, plan: { ...plan, invalidations: [...plan.invalidations, ...others] } };
}
