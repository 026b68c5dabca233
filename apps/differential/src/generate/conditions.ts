import { type Random, range } from '../borrowed.js';
import type { Column, Values } from './values.js';

/** A column as a statement can name it. */
export interface Reference extends Column {
  readonly sql: string;
}

export interface ConditionParts {
  readonly random: Random;
  readonly values: Values;
  /** A subquery with one numeric output, where the statement may go deeper. */
  subquery(visible: readonly Reference[]): string | undefined;
}

/** Mostly of the kind that confines a read, since only those can be wrong. */
export function condition(own: readonly Reference[], outer: readonly Reference[], parts: ConditionParts): string {
  const { random, values } = parts;
  const column = random.pick(outer.length > 0 && random.chance(0.1) ? outer : own);
  const { sql, family } = column;
  const again = (): string => condition(own, outer, parts);
  const value = (): string => values.sought(family);
  const roll = random.below(100);
  if (roll < 36) return `${sql} = ${value()}`;
  if (roll < 39) return `${value()} = ${sql}`;
  if (roll < 48)
    return `${sql} in (${range(1 + random.below(3))
      .map(value)
      .join(', ')})`;
  if (roll < 53) return `${sql} = any(${values.list(family)})`;
  if (roll < 62) return `(${again()} or ${again()})`;
  if (roll < 68) return `(${again()} and ${again()})`;
  if (roll < 70) return `not (${again()})`;
  if (roll < 74) return `${sql} is ${random.pick(['', 'not '])}null`;
  if (roll < 78) return `${sql} ${random.pick(['<>', '>', '<=', 'is not distinct from'])} ${value()}`;
  if (roll < 80) return `${sql}::${family === 'number' ? random.pick(['int', 'numeric']) : 'text'} = ${value()}`;
  if (roll < 82) return `coalesce(${sql}, ${value()}) = ${value()}`;
  if (roll < 84) {
    const other = random.pick(own);
    const rows = range(1 + random.below(2)).map(() => `(${value()}, ${values.sought(other.family)})`);
    return `(${sql}, ${other.sql}) in (${rows.join(', ')})`;
  }
  const subquery = roll < 90 ? undefined : parts.subquery([...own, ...outer]);
  if (subquery === undefined) return link(own, [...own, ...outer], random);
  const tests = ['exists', 'not exists', ...(family === 'number' ? [`${sql} in`, `${sql} not in`] : [])];
  return `${random.pick(tests)} (${subquery})`;
}

/** An equality between two sides, most often of whole numbers. */
export function link(left: readonly Reference[], right: readonly Reference[], random: Random): string {
  const integers = (side: readonly Reference[]): Reference[] => side.filter((it) => it.family === 'number' && it.exact);
  const a = random.pick(random.chance(0.8) && integers(left).length > 0 ? integers(left) : left);
  const alike = (integers([a]).length > 0 ? integers(right) : right).filter((it) => it.family === a.family);
  return alike.length === 0 ? 'true' : random.shuffled([a.sql, random.pick(alike).sql]).join(' = ');
}
