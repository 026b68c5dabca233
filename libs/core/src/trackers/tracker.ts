import type { Param, ParamInputs, Tracker, TrackerHandle } from '../api/tracker.js';
import { noteDefined } from './current-definitions.js';
import { defineTracker } from './definition.js';
import { Handle } from './handle.js';

type ParamSpec = Param | string;

export type ArgumentsOf<Params extends readonly ParamSpec[]> = {
  -readonly [Index in keyof Params]: Params[Index] extends Param<infer Type> ? ParamInputs[Type] : ParamInputs['text'];
};

/** Arguments in their one spelling, with an `int` as a number. */
type SpelledArguments<Params extends readonly ParamSpec[]> = {
  -readonly [Index in keyof Params]: Params[Index] extends Param<'int'> ? number : string;
};

export interface TrackerOptions<Params extends readonly ParamSpec[]> {
  /** A name alone is short for `param.text(name)`. */
  params?: Params;
  /** Key patterns: the tracker links only the keys that match. */
  keys?: string | readonly string[];
  /** The trackers that are tagged with this one. An `int` past 2^53 arrives as its digits, to be passed on. */
  parents?: (...args: SpelledArguments<Params>) => readonly TrackerHandle[];
}

/** Defines a tracker. It needs no connection, so it belongs in a package that all apps share. */
export function tracker<const Params extends readonly ParamSpec[] = []>(
  name: string,
  options: TrackerOptions<Params> = {},
): Tracker<ArgumentsOf<Params>> {
  const compiled = defineTracker(name, options);
  const make = (...args: readonly unknown[]): TrackerHandle => new Handle(compiled, args).tag();
  Object.defineProperty(make, 'name', { value: name });
  const made = Object.freeze(Object.assign(make, { definition: compiled.definition }));
  noteDefined(made);
  return made;
}
