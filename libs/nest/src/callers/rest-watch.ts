import { areComparable, CALL, isMemberOfFunction, makesInstances, type Method, textOfArguments } from './calls.js';
import { isHolder, isTranslator, tellsOfCaller } from './contents.js';
import { NOBODY, PERSON } from './identity.js';
import type { AsOneRead, Taken } from './taken.js';
import { quietly, watchFields } from './watch-fields.js';

interface Key {
  readonly closeness: number;
  readonly isInCall: boolean;
  readonly asOneRead: AsOneRead;
  onMore(what: string): void;
  onPresence(): void;
}

interface MethodOf {
  readonly holder: object;
  readonly onOtherCall: (args: unknown[]) => void;
}

/** Where a key has taken a part of a value, sees whether the cached code reads the rest. */
export class RestWatch {
  readonly #key: Key;
  readonly #watched = new Map<Taken, Set<object>>();
  readonly #standIns = new Map<Taken, WeakMap<Method, Method>>();
  readonly #releases: (() => void)[] = [];
  #isReleased = false;

  constructor(key: Key) {
    this.#key = key;
  }

  watch(what: string, taken: Taken, holder: unknown): void {
    if (this.#needsNoWatch(taken)) return;
    if (typeof holder === 'function') return this.#key.onMore(what);
    if (holder == null || typeof holder === 'boolean') return this.#key.onPresence();
    if (!isHolder(holder)) return;
    this.#key.onPresence();
    const watched = this.#watched.get(taken) ?? new Set();
    if (watched.has(holder)) return;
    this.#watched.set(taken, watched.add(holder));
    const leftOut = (name: string): void => {
      if (taken.subject > NOBODY || tellsOfCaller(name, !isTranslator(holder))) this.#key.onMore(what);
    };
    const release = watchFields(holder, (name, value) => {
      if (this.#key.isInCall) return value;
      const part = taken.parts.get(name);
      if (part === undefined) return (leftOut(name), value);
      const onOtherCall = (args: unknown[]): void => leftOut(name === 'get' ? textOfArguments(args) : name);
      return this.watched(what, part, value, { holder, onOtherCall });
    });
    if (release === undefined) this.#key.onMore(what);
    else this.#releases.push(release);
  }

  /** As `watch`, where the code can be handed a stand-in for a function. Gives what it is to get. */
  watched(what: string, taken: Taken, value: unknown, method?: MethodOf): unknown {
    if (typeof value !== 'function' || this.#needsNoWatch(taken)) return (this.watch(what, taken, value), value);
    const real = value as Method;
    // Code looks classes up by identity, so a stand-in would break it.
    if (taken.parts.size === 0 || makesInstances(real)) return (this.#key.onMore(what), real);
    this.#key.onPresence();
    const standIns = this.#standIns.get(taken) ?? new WeakMap<Method, Method>();
    this.#standIns.set(taken, standIns);
    if (!standIns.has(real)) standIns.set(real, new Proxy(real, this.#trapsFor(what, taken, method)));
    return standIns.get(real)!;
  }

  release(): void {
    this.#isReleased = true;
    for (const release of this.#releases.splice(0)) release();
  }

  /** Once released too: code may keep a stand-in, and nothing would undo a watch that began after that. */
  #needsNoWatch(taken: Taken): boolean {
    return this.#isReleased || taken.isWhole || this.#key.closeness === PERSON;
  }

  #trapsFor(what: string, taken: Taken, method: MethodOf | undefined): ProxyHandler<Method> {
    const { holder, onOtherCall = (): void => this.#key.onMore(what) } = method ?? {};
    return {
      apply: (real, self, args): unknown => {
        const apply = (): unknown => Reflect.apply(real, self, args);
        const run = holder === undefined ? apply : (): unknown => quietly(holder, apply);
        if (this.#key.isInCall) return run();
        const call = areComparable(args) ? taken.parts.get(CALL)?.parts.get(textOfArguments(args)) : undefined;
        if (call === undefined) return (onOtherCall(args), run());
        const result = this.#key.asOneRead(run);
        this.watch(what, call, result);
        return result;
      },
      construct: (real, args): object => (this.#key.onMore(what), Reflect.construct(real, args) as object),
      get: (real, key): unknown => {
        const member: unknown = Reflect.get(real, key);
        if (this.#key.isInCall || !isMemberOfFunction(key)) return member;
        const part = taken.parts.get(key);
        if (part === undefined) return (this.#key.onMore(what), member);
        // A proxy must give a frozen function's members as they are.
        const isFixed = Object.getOwnPropertyDescriptor(real, key)?.configurable === false;
        return isFixed ? (this.watch(what, part, member), member) : this.watched(what, part, member);
      },
    };
  }
}
