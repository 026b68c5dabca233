import type { TrackerDefinition } from '../api/tracker.js';
import { includesFilter } from '../patterns/inclusion.js';

export interface DefinitionChange {
  /** `params`: the two may give different ids for one thing. `param-names`: the ids agree, but `@Track` goes by names. */
  readonly kind: 'params' | 'param-names' | 'filter-narrowed' | 'filter-widened';
  readonly breaking: boolean;
  /** Names both sides. */
  readonly message: string;
}

/** `User(id: int)`. */
export function signatureOf({ name, params }: Pick<TrackerDefinition, 'name' | 'params'>): string {
  return `${name}(${params.map((param) => `${param.name}: ${param.type}`).join(', ')})`;
}

/** What changes between two definitions of one tracker. A filter that is not provably as wide counts as narrowed. */
export function compareDefinitions(before: TrackerDefinition, after: TrackerDefinition): DefinitionChange[] {
  return [...compareParams(before, after), ...compareFilters(before.keys ?? ['*'], after.keys ?? ['*'])];
}

function compareParams(before: TrackerDefinition, after: TrackerDefinition): DefinitionChange[] {
  const [old, next] = [signatureOf(before), signatureOf(after)];
  if (old === next) return [];
  const sameIds =
    before.params.length === after.params.length &&
    before.params.every(({ name, type }, index) => {
      const place = after.params.findIndex((param) => param.name === name);
      return type === after.params[index]!.type && (place === -1 || place === index);
    });
  return [{ kind: sameIds ? 'param-names' : 'params', breaking: true, message: `${old} becomes ${next}` }];
}

function compareFilters(before: readonly string[], after: readonly string[]): DefinitionChange[] {
  const change = `${JSON.stringify(before)} becomes ${JSON.stringify(after)}`;
  if (!includesFilter(after, before)) {
    return [{ kind: 'filter-narrowed', breaking: true, message: `its filter may leave keys out: ${change}` }];
  }
  if (includesFilter(before, after)) return [];
  return [{ kind: 'filter-widened', breaking: false, message: `its filter is wider: ${change}` }];
}
