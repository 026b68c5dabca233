import type { InvalidateOptions, Invalidation, KeysOptions, LinkedKey } from './invalidation-options.js';

export type ParamType = 'text' | 'int' | 'uuid';

/** What a parameter of each type accepts. */
export interface ParamInputs {
  text: string | number | bigint;
  int: number | bigint | string;
  uuid: string;
}

export interface Param<Type extends ParamType = ParamType> {
  readonly name: string;
  readonly type: Type;
}

/** A tracker with its arguments: `User(7)`. Making one tags the current scope. */
export interface TrackerHandle {
  readonly name: string;
  /** The arguments in their one spelling. */
  readonly args: readonly string[];
  /** `User(7)`: equal for equal trackers. */
  readonly id: string;
  /** Tags the current scope, for a handle that was made outside it. */
  tag(): this;
  /** Uses the scope's client, else the process's only one. */
  invalidate(options?: InvalidateOptions): Promise<Invalidation>;
  /** The live keys that are linked to this tracker, across apps. */
  keys(options?: KeysOptions): Promise<LinkedKey[]>;
}

export interface TrackerDefinition {
  readonly name: string;
  readonly params: readonly Param[];
  readonly keys: readonly string[] | undefined;
}

export interface Tracker<Args extends readonly unknown[]> {
  (...args: Args): TrackerHandle;
  readonly definition: TrackerDefinition;
}

/** Any tracker, whatever its parameters. */
export type AnyTracker = Tracker<never>;

/** An object of trackers, such as the shared package's export, or a list of them. Objects may nest. */
export type TrackerCollection = { readonly [name: string]: AnyTracker | TrackerCollection } | readonly AnyTracker[];
