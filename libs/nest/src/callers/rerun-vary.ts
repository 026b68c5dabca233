import { Coverage } from './coverage.js';
import { keysNamed } from './identity.js';

/* What a hit can learn of `vary`: to watch all of the request would cost more than the hit. */

type Vary = (request: never) => unknown;

export function absencesFor(vary: Vary, request: object): string {
  const coverage = new Coverage();
  coverage.learnFrom(() => vary(coverage.take({ what: 'request', name: '' }, request) as never));
  return coverage.absences;
}

/** What `work` takes of the context, and of the properties that `holders` have under `names`. */
export function coverageOf(work: () => unknown, holders: readonly object[], names: readonly string[]): Coverage {
  const coverage = new Coverage();
  const undo: [object, string | symbol, PropertyDescriptor][] = [];
  // In place, since a closure or a WeakMap knows only the request itself.
  for (const holder of holders) {
    for (const key of names.flatMap((name) => keysNamed(holder, name))) {
      const own = Object.getOwnPropertyDescriptor(holder, key);
      if (!own?.configurable) continue;
      const source = { what: String(key), name: String(key) };
      const get = (): unknown => coverage.take(source, own.get ? own.get.call(holder) : own.value);
      Object.defineProperty(holder, key, { get });
      undo.push([holder, key, own]);
    }
  }
  coverage.learnOnStandIns(work);
  for (const [holder, key, own] of undo.reverse()) Object.defineProperty(holder, key, own);
  return coverage;
}
