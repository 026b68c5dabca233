import { describe } from '@keytracker/core';
import { OperationError } from '../failure.js';

const LONGEST_COMPARED = 128;

/** The refusal of a name that is not among `known`, with the nearest that is. */
export function unknownName(sort: 'tracker' | 'app', name: string, known: readonly string[]): OperationError {
  const wanted = name.slice(0, LONGEST_COMPARED).toLowerCase();
  const ranked = known.map((other) => ({ other, distance: distanceOf(wanted, other.toLowerCase()) }));
  const nearest = ranked.sort((a, b) => a.distance - b.distance)[0]?.other;
  const problem = sort === 'app' ? 'The registry knows no app' : 'No app has published a tracker';
  const hint = nearest === undefined ? `It has seen no ${sort} at all` : `The nearest is ${describe(nearest)}`;
  return new OperationError(`unknown-${sort}`, `${problem} named ${describe(name)}. ${hint}`, nearest);
}

/** The edits from one to the other, where swapping two neighbours is one. */
function distanceOf(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replaced = rows[i - 1]![j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(replaced, rows[i - 1]![j]! + 1, row[j - 1]! + 1, swapped ? rows[i - 2]![j - 2]! + 1 : Infinity);
    }
  }
  return rows[a.length]![b.length]!;
}
