import type { InvalidateOptions, Invalidation, KeysOptions, LinkedKey } from '../api/invalidation-options.js';
import type { AnyTracker, TrackerDefinition, TrackerHandle } from '../api/tracker.js';
import type { Tag } from '../entries/tag.js';
import { ambientClient, currentFrame } from '../scopes/current.js';
import { describe } from '../support/describe.js';
import { LimitExceededError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { outsideScope } from '../support/process-state.js';
import { exceedsBytes } from '../support/text.js';
import { type CompiledTracker, isTracker } from './definition.js';
import { EXPECTED, spell } from './param.js';
import { trackerId } from './tracker-id.js';

// Registered symbols, because a handle may come from another installed copy of the SDK.
const OWN_TAG = Symbol.for('keytracker.tag');
export const PARENTS = Symbol.for('keytracker.parents');

export interface LinkableHandle extends TrackerHandle {
  [OWN_TAG](): Tag;
  [PARENTS](): readonly LinkableHandle[];
}

export class Handle implements LinkableHandle {
  readonly name: string;
  readonly args: readonly string[];
  readonly id: string;
  readonly #tracker: CompiledTracker;

  constructor(tracker: CompiledTracker, args: readonly unknown[]) {
    this.#tracker = tracker;
    this.name = tracker.definition.name;
    this.args = spellArguments(tracker.definition, args);
    this.id = trackerId(this.name, this.args);
  }

  tag(): this {
    currentFrame()?.tag(tagsOf(this));
    return this;
  }

  async invalidate(options?: InvalidateOptions): Promise<Invalidation> {
    return ambientClient(`${this.id}.invalidate()`).invalidate(this, options);
  }

  async keys(options?: KeysOptions): Promise<LinkedKey[]> {
    return ambientClient(`${this.id}.keys()`).keys(this, options);
  }

  toString(): string {
    return this.id;
  }

  [OWN_TAG](): Tag {
    return { id: this.id, filter: this.#tracker.filter };
  }

  [PARENTS](): readonly LinkableHandle[] {
    const { parents, definition } = this.#tracker;
    if (parents === undefined) return [];
    const args = this.args.map((arg, index) =>
      definition.params[index]!.type === 'int' && Number.isSafeInteger(Number(arg)) ? Number(arg) : arg,
    );
    // Outside the scope, or each parent would tag it and ask for its own parents without end.
    const found = outsideScope(() => parents(...args));
    if (!Array.isArray(found)) {
      throw new TypeError(`Tracker ${this.name}: parents must return a list of trackers; got ${describe(found)}`);
    }
    return found.map((parent) => toHandle(parent, `Tracker ${this.name}: each parent`));
  }
}

/** The handle's own tag first, then those of its parents to any depth. */
export function tagsOf(handle: LinkableHandle): Tag[] {
  const parents = handle[PARENTS]();
  if (parents.length === 0) return [handle[OWN_TAG]()];
  const tags = new Map([[handle.id, handle[OWN_TAG]()]]);
  const pending = [...parents];
  for (const next of pending) {
    if (tags.has(next.id)) continue;
    if (tags.set(next.id, next[OWN_TAG]()).size > LIMITS.trackersPerEntry) {
      throw new LimitExceededError(`${handle.id} has more ancestors than the limit of 10,000 trackers an entry`);
    }
    for (const parent of next[PARENTS]()) pending.push(parent);
  }
  return [...tags.values()];
}

/** The handle for arguments that are given as text. No scope is tagged with it. */
export function untagged(tracker: AnyTracker, args: readonly string[]): LinkableHandle {
  return outsideScope(() => (tracker as unknown as (...args: string[]) => LinkableHandle)(...args));
}

/** `role` names the value in the error. */
export function toHandle(value: unknown, role: string): LinkableHandle {
  if (typeof value === 'object' && value !== null && OWN_TAG in value) return value as LinkableHandle;
  const got = isTracker(value) ? `${value.definition.name} without its call` : describe(value);
  throw new TypeError(`${role} must be a tracker with its arguments, such as User(7) or Users(); got ${got}`);
}

function spellArguments({ name, params }: TrackerDefinition, args: readonly unknown[]): string[] {
  if (args.length > params.length) {
    const names = params.map((param) => param.name).join(', ');
    throw new TypeError(`Tracker ${name}(${names}) takes ${params.length} argument(s); got ${args.length}`);
  }
  return params.map((param, index) => {
    const arg = args[index];
    const spelled = spell(param.type, arg);
    if (spelled === undefined) {
      const problem = arg === undefined ? 'is missing' : `must be ${EXPECTED[param.type]}; got ${describe(arg)}`;
      throw new TypeError(`Tracker ${name}: parameter "${param.name}" ${problem}`);
    }
    if (exceedsBytes(spelled, LIMITS.argumentBytes)) {
      throw new LimitExceededError(
        `Tracker ${name}: parameter "${param.name}" is longer than the limit of 1 KiB (${LIMITS.argumentBytes} bytes)`,
      );
    }
    return spelled;
  });
}
