import type { Source } from './table-tags.js';

const KINDS: readonly unknown[] = ['number', 'uuid', 'text'];

/** Reads a trigger's argument. `undefined` for one that this release did not write. */
export function parseSource(argument: string): Source | undefined {
  try {
    const [schema, table, keys] = JSON.parse(argument) as [string, string, Source['keys']];
    const wellFormed =
      typeof schema === 'string' &&
      typeof table === 'string' &&
      keys.every(([column, kind]) => typeof column === 'string' && KINDS.includes(kind));
    return wellFormed ? { schema, table, keys } : undefined;
  } catch {
    return undefined;
  }
}
