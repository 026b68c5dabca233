import type { AnyTracker, Param, TrackerCollection, TrackerDefinition } from '../api/tracker.js';
import { compileKeyFilter, type KeyFilter } from '../patterns/key-filter.js';
import { describe, messageOf } from '../support/describe.js';
import { checkOptionNames } from '../support/options.js';
import { EXPECTED, param } from './param.js';

export interface CompiledTracker {
  readonly definition: TrackerDefinition;
  readonly filter: KeyFilter | undefined;
  readonly parents: ((...args: (string | number)[]) => unknown) | undefined;
}

const NAME = /^[\p{L}\p{N}_.:/@-]{1,128}$/u;

export function checkTrackerName(name: string): void {
  if (typeof name === 'string' && NAME.test(name)) return;
  throw new TypeError(`A tracker's name must be 1 to 128 letters, digits or any of _ . : / @ -; got ${describe(name)}`);
}

export function defineTracker(
  name: string,
  options: { params?: readonly (Param | string)[]; keys?: string | readonly string[]; parents?: unknown },
): CompiledTracker {
  checkTrackerName(name);
  checkOptionNames(options, ['params', 'keys', 'parents'], `Tracker ${name}`);
  const { params = [], keys, parents } = options;
  if (parents !== undefined && typeof parents !== 'function') {
    throw new TypeError(`Tracker ${name}: parents must be a function that returns trackers, such as () => [Users()]`);
  }
  const filter = keys === undefined ? undefined : compileFilter(name, keys);
  const definition = Object.freeze({ name, params: checkParams(name, params), keys: filter?.patterns });
  return { definition, filter, parents: parents as CompiledTracker['parents'] };
}

function compileFilter(name: string, keys: string | readonly string[]): KeyFilter {
  try {
    return compileKeyFilter(keys);
  } catch (error) {
    throw new TypeError(`Tracker ${name}: keys: ${messageOf(error)}`, { cause: error });
  }
}

function checkParams(tracker: string, specs: readonly (Param | string)[]): readonly Param[] {
  if (!Array.isArray(specs)) throw new TypeError(`Tracker ${tracker}: params must be a list; got ${describe(specs)}`);
  const params = specs.map((spec: Param | string) => (typeof spec === 'string' ? param.text(spec) : spec));
  params.forEach((item, index) => {
    if (typeof item?.name !== 'string' || item.name === '' || !Object.hasOwn(EXPECTED, item.type)) {
      throw new TypeError(`Tracker ${tracker}: a parameter must be a name or come from param; got ${describe(item)}`);
    }
    if (params.findIndex(({ name }) => name === item.name) < index) {
      throw new TypeError(`Tracker ${tracker}: two parameters are named ${describe(item.name)}`);
    }
  });
  return Object.freeze(params);
}

export function isTracker(value: unknown): value is AnyTracker {
  return typeof value === 'function' && 'definition' in value;
}

export function trackersIn(collection: TrackerCollection): AnyTracker[] {
  const found = new Set<AnyTracker>();
  const pending = new Set<unknown>([collection]);
  for (const item of pending) {
    if (isTracker(item)) found.add(item);
    else if (typeof item === 'object' && item !== null) Object.values(item).forEach((child) => pending.add(child));
    else throw new TypeError(`trackers must hold only trackers made by tracker(); found ${describe(item)}`);
  }
  return [...found];
}
