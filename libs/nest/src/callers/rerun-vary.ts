import { mayBeAttached } from './attachments.js';
import { isHolder } from './contents.js';
import { Coverage } from './coverage.js';

/* What a hit can learn of `vary`, with stand-ins alone: to watch the request itself would cost more than the hit. */

type Vary = (request: never) => unknown;

export function absencesFor(vary: Vary, request: object): string {
  const coverage = new Coverage();
  coverage.learnFrom(() => vary(coverage.take({ what: 'request', name: '' }, request) as never));
  return coverage.absences;
}

/** The ids and credentials that it reads, outside the headers. */
export function identifiersFor(vary: Vary, request: object): string[] {
  const coverage = new Coverage();
  coverage.learnOnStandIns(() => vary(standInFor(request, coverage) as never));
  return coverage.identifiers;
}

/** The prototype's getters and methods run on it too, so that their reads show. */
function standInFor(holder: object, coverage: Coverage): object {
  return new Proxy(holder, {
    get: (real, key, standIn): unknown => {
      const value: unknown = Reflect.get(real, key, standIn);
      const name = String(key);
      if ((name === 'raw' || name === 'res') && isHolder(value)) return standInFor(value, coverage);
      return Object.hasOwn(real, key) && mayBeAttached(name) ? coverage.take({ what: name, name }, value) : value;
    },
  });
}
