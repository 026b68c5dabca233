import {
  type AnyTracker,
  attempt,
  describe,
  isTracker,
  toList,
  type TrackerDefinition,
  type TrackerHandle,
} from '@keytracker/core';
import { callSync } from '../support/call-sync.js';
import { plainlySpelled } from './argument-spellings.js';

type MaybeMissing<Args extends readonly unknown[]> = { readonly [Index in keyof Args]: Args[Index] | null | undefined };

// A conditional type, so that the arguments are inferred from the tracker alone.
type Returned<Args extends readonly unknown[]> = Args extends readonly [infer Only]
  ? Only | MaybeMissing<Args>
  : MaybeMissing<Args>;

/** No value has this type. It makes the compiler read a returned list as a tuple. */
type TupleHint = readonly [never];

/** From a route's request, or another method's arguments, to a tracker's: as a list, or its only argument bare. */
export type ArgumentsFrom<Request, Args extends readonly unknown[]> = (
  request: Request,
  ...others: never[]
) => Returned<Args> | TupleHint | null | undefined;

/** What is read of a call of a method that is no route. */
interface MethodCall {
  readonly self: unknown;
  readonly args: unknown[];
  readonly plan: { readonly reader: { read(args: readonly unknown[], names: readonly string[]): unknown[] } };
}

/** A tracker, and where its arguments come from: a function, or else values that go by its parameters' names. */
export class TrackerSource {
  /** `@Track(User)`, for messages. */
  readonly label: string;
  /** The names that it reads; none where a function gives the arguments. */
  readonly names: readonly string[];
  /** Changes where the code changes which tracker it is, or where its arguments come from. */
  readonly signature: string;
  readonly #definition: TrackerDefinition;
  readonly #tracker: (...args: readonly unknown[]) => TrackerHandle;
  readonly #argumentsFrom: ((input: never) => unknown) | undefined;

  constructor(decorator: string, tracker: AnyTracker, argumentsFrom: ((input: never) => unknown) | undefined) {
    if (!isTracker(tracker)) {
      throw new TypeError(`${decorator} takes a tracker without its call, such as User; got ${describe(tracker)}`);
    }
    this.label = `${decorator}(${tracker.definition.name})`;
    if (argumentsFrom !== undefined && typeof argumentsFrom !== 'function') {
      throw new TypeError(`${this.label}: the arguments must come from a function; got ${describe(argumentsFrom)}`);
    }
    this.names = argumentsFrom === undefined ? tracker.definition.params.map(({ name }) => name) : [];
    this.signature = `${this.label} ${String(argumentsFrom ?? this.names)}`;
    this.#definition = tracker.definition;
    this.#tracker = tracker as unknown as (...args: readonly unknown[]) => TrackerHandle;
    this.#argumentsFrom = argumentsFrom;
  }

  argumentsOf(request: { readonly params: Readonly<Record<string, unknown>> }): readonly unknown[] {
    if (this.#argumentsFrom !== undefined) return toList(callSync(this.#argumentsFrom, undefined, [request]));
    const { params } = request;
    // Express gives a wildcard as a list of segments.
    return this.names.map((name) => {
      const value = params[name];
      return Array.isArray(value) ? value.join('/') : value;
    });
  }

  argumentsOfCall({ self, args, plan }: MethodCall): readonly unknown[] {
    const given = this.#argumentsFrom;
    return given === undefined ? plan.reader.read(args, this.names) : toList(callSync(given, self, args));
  }

  /** Makes the handle, which tags the current scope in both spellings. Throws where an argument is ill-formed. */
  handle(args: readonly unknown[]): TrackerHandle {
    const handle = this.#tracker(...args);
    const plain = this.plainlySpelled(args);
    if (plain !== undefined) this.#tracker(...plain);
    return handle;
  }

  /** The handles of what `read` gives, as it is spelled and plainly spelled, less those that cannot be made. */
  spellings(read: () => readonly unknown[]): TrackerHandle[] {
    const args = attempt(read);
    const lists = args === undefined ? [] : [args, this.plainlySpelled(args)];
    return lists.flatMap((list) => (list && attempt(() => this.#tracker(...list))) ?? []);
  }

  plainlySpelled(args: readonly unknown[]): unknown[] | undefined {
    return plainlySpelled(this.#definition, args);
  }
}
