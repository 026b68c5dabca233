import { attempt } from '@keytracker/core';
import { interceptReads, type Source } from './ambient-context.js';
import { isHolder, isRecord, tellsOfCaller } from './contents.js';
import { closenessOf, NOBODY, PERSON } from './identity.js';
import { areComparable, CALL, isFieldOfFunction, Taken, takeWhole, textOfArguments } from './taken.js';
import { quietly, watchFields } from './watch-fields.js';

/** What a `key`, `variant` or `vary` has read of its caller, and so answers for. */
export class Coverage {
  /** Is called where the cached code goes on to read a part that was not taken. */
  onMore: (what: string) => void = () => {};
  /** Is called where it may go by whether something is there, which only `absences` tells. */
  onPresence: () => void = () => {};
  readonly #taken = new Map<unknown, Taken>();
  readonly #watched = new Map<Taken, Set<object>>();
  readonly #releases: (() => void)[] = [];
  #metHolder = false;
  #standsIn = false;

  /** How closely it tells callers apart. */
  get closeness(): number {
    return Math.max(NOBODY, ...Array.from(this.#taken.values(), (taken) => taken.closeness));
  }

  /** Where it found nothing. A key that gives a guest's language for a user too has not said that they get the same. */
  get absences(): string {
    return [...this.#taken.values()].flatMap((taken, index) => taken.absences.map((path) => index + path)).join();
  }

  get isEmpty(): boolean {
    return this.#taken.size === 0;
  }

  has(source: Pick<Source, 'what' | 'storage'>): boolean {
    return this.#taken.has(idOf(source));
  }

  /** Gives its result. Where it reads an object, it runs again on a stand-in, which shows the parts that it takes. */
  learnFrom<T>(key: () => T): T {
    this.#metHolder = false;
    const result = interceptReads(this.take, key);
    if (!this.#metHolder) return result;
    this.#standsIn = true;
    attempt(() => takeWhole(interceptReads(this.take, key)));
    this.#standsIn = false;
    return result;
  }

  /** For each read within `learnFrom`. Gives what the key is to see. */
  readonly take = (source: Source, value: unknown): unknown => {
    const taken = this.#taken.get(idOf(source)) ?? new Taken(closenessOf(source.name));
    this.#taken.set(idOf(source), taken);
    const hasParts = isHolder(value) || typeof value === 'function';
    this.#metHolder ||= hasParts;
    return hasParts && !this.#standsIn ? value : taken.take(source.name, value);
  };

  /** The cached code has read something that the key `has` read too. */
  watch(source: Source, value: unknown): void {
    this.#watch(source.what, this.#taken.get(idOf(source))!, value);
  }

  /** As `watch`, where the code can be handed something else. Only so can its calls of a function be seen. */
  watched(source: Source, value: unknown): unknown {
    const taken = this.#taken.get(idOf(source))!;
    if (typeof value !== 'function' || this.#coversAllOf(taken)) {
      this.watch(source, value);
      return value;
    }
    const { what } = source;
    this.onPresence();
    const meet = (part: Taken | undefined, result: unknown): unknown => {
      if (part === undefined) this.onMore(what);
      else this.#watch(what, part, result);
      return result;
    };
    return new Proxy(value, {
      apply: (real, self, args) => meet(callOf(taken.parts.get(CALL), args), Reflect.apply(real, self, args)),
      get(real, key): unknown {
        const field: unknown = Reflect.get(real, key);
        return isFieldOfFunction(key, field) ? meet(taken.parts.get(key), field) : field;
      },
    });
  }

  release(): void {
    for (const release of this.#releases.splice(0)) release();
  }

  #coversAllOf(taken: Taken): boolean {
    return taken.isWhole || this.closeness === PERSON;
  }

  #watch(what: string, taken: Taken, holder: unknown): void {
    if (this.#coversAllOf(taken)) return;
    if (typeof holder === 'function') return this.onMore(what);
    if (holder != null && !isHolder(holder)) return;
    this.onPresence();
    if (holder == null) return;
    const watched = this.#watched.get(taken) ?? new Set();
    if (watched.has(holder)) return;
    this.#watched.set(taken, watched.add(holder));
    const isOwn = isRecord(holder);
    const leftOut = (name: string): void => {
      if (taken.subject > NOBODY || tellsOfCaller(name, isOwn)) this.onMore(what);
    };
    const release = watchFields(holder, (name, value) => {
      const part = taken.parts.get(name);
      if (part === undefined) leftOut(name);
      else if (typeof value !== 'function') this.#watch(what, part, value);
      if (part === undefined || typeof value !== 'function') return value;
      return (...args: unknown[]): unknown => {
        const result: unknown = quietly(holder, () => Reflect.apply(value, holder, args));
        const call = callOf(part, args);
        if (call === undefined) leftOut(name === 'get' ? textOfArguments(args) : name);
        else this.#watch(what, call, result);
        return result;
      };
    });
    if (release === undefined) this.onMore(what);
    else this.#releases.push(release);
  }
}

function callOf(method: Taken | undefined, args: readonly unknown[]): Taken | undefined {
  return areComparable(args) ? method?.parts.get(textOfArguments(args)) : undefined;
}

function idOf({ what, storage }: Pick<Source, 'what' | 'storage'>): unknown {
  return storage ?? what;
}

export function absencesFor(vary: (request: never) => unknown, request: object): string {
  const coverage = new Coverage();
  coverage.learnFrom(() => vary(coverage.take({ what: 'request', name: '' }, request) as never));
  return coverage.absences;
}
