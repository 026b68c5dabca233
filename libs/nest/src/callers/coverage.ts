import { attempt } from '@keytracker/core';
import { interceptReads, type Source } from './ambient-context.js';
import { isHolder } from './contents.js';
import { closenessOf, NOBODY } from './identity.js';
import { RestWatch } from './rest-watch.js';
import { isSetting } from './settings-only.js';
import { type AsOneRead, Taken, takeWhole } from './taken.js';

type OnRead = (source: Source, value: unknown) => unknown;

/** What a `key`, `variant` or `vary` has read of its caller, and so answers for. */
export class Coverage {
  /** Is called where the cached code goes on to read a part that was not taken. */
  onMore: (what: string) => void = () => {};
  /** Is called where it may go by whether something is there, which only `absences` tells. */
  onPresence: () => void = () => {};
  readonly #taken = new Map<unknown, Taken>();
  /** What the key's calls have read inside. It covers nothing, but shows what was absent. */
  readonly #glimpsed = new Map<unknown, Taken>();
  readonly #settingsInCall: [Source, unknown][] = [];
  readonly #rest = new RestWatch(this);
  #callDepth = 0;
  #onRead: OnRead = (_, value) => value;

  /** How closely it tells callers apart. */
  get closeness(): number {
    return Math.max(NOBODY, ...Array.from(this.#taken.values(), (taken) => taken.closeness));
  }

  /** Where it found nothing. A key that gives a guest's language for a user too has not said that they get the same. */
  get absences(): string {
    const all = [...this.#taken.values(), ...this.#glimpsed.values()];
    return all.flatMap((taken, index) => taken.absences.map((path) => index + path)).join();
  }

  /** The ids and credentials that it has read, as text. Its result may tell less, such as whether there is one. */
  get identifiers(): string[] {
    return [...this.#taken.values()].flatMap((taken) => taken.identifiers);
  }

  get isEmpty(): boolean {
    return this.#taken.size === 0;
  }

  /** A call that the key makes too is running. Its result stands for what it reads, such as the id that `can` looks up. */
  get isInCall(): boolean {
    return this.#callDepth > 0;
  }

  readonly asOneRead: AsOneRead = (call) => {
    const start = this.#settingsInCall.length;
    let result: unknown;
    this.#callDepth++;
    try {
      return (result = call());
    } finally {
      this.#callDepth--;
      // A setting that it hands on, as `getLocale()` does. An id could equal the result by chance.
      for (const [source, value] of this.#settingsInCall.splice(start))
        if (value === result) this.#record(source, value);
    }
  };

  has(source: Pick<Source, 'what' | 'storage'>): boolean {
    return this.#taken.has(idOf(source));
  }

  /** Gives its result. Where it reads an object, it runs again on a stand-in, which shows the parts that it takes. */
  learnFrom<T>(key: () => T): T {
    const reads: [Source, unknown][] = [];
    const result = this.#reading((source, value) => (reads.push([source, value]), value), key);
    if (reads.some(([, value]) => hasParts(value))) this.learnOnStandIns(key);
    else for (const [source, value] of reads) this.#record(source, value);
    return result;
  }

  learnOnStandIns(key: () => unknown): void {
    attempt(() => takeWhole(this.#reading(this.#record, key)));
  }

  /** For each read within `learnFrom`. Gives what the key is to see. */
  take(source: Source, value: unknown): unknown {
    return this.#onRead(source, value);
  }

  /** The cached code has read something that the key `has` read too. */
  watch(source: Source, value: unknown): void {
    this.#rest.watch(source.what, this.#taken.get(idOf(source))!, value);
  }

  /** As `watch`, where the code can be handed something else. Only so can its calls of a function be seen. */
  watched(source: Source, value: unknown): unknown {
    return this.#rest.watched(source.what, this.#taken.get(idOf(source))!, value);
  }

  release(): void {
    this.#rest.release();
  }

  #reading<T>(onRead: OnRead, key: () => T): T {
    this.#onRead = onRead;
    return interceptReads(onRead, key);
  }

  readonly #record: OnRead = (source, value) => {
    if (!this.isInCall) return this.#takenOf(source, this.#taken).take(source.name, value);
    // With nothing taken, so that any use of its parts counts.
    if (value == null || hasParts(value)) this.#takenOf(source, this.#taken);
    else if (isSetting(source.name)) this.#settingsInCall.push([source, value]);
    return this.#takenOf(source, this.#glimpsed).take(source.name, value);
  };

  #takenOf(source: Source, among: Map<unknown, Taken>): Taken {
    const taken = among.get(idOf(source)) ?? new Taken(this.asOneRead, closenessOf(source.name));
    among.set(idOf(source), taken);
    return taken;
  }
}

function hasParts(value: unknown): boolean {
  return isHolder(value) || typeof value === 'function';
}

function idOf({ what, storage }: Pick<Source, 'what' | 'storage'>): unknown {
  return storage ?? what;
}
