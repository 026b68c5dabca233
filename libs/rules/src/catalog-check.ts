import { describe } from '@keytracker/core';
import type { PostgresRules } from '@keytracker/registry';
import type { CompiledRule } from './compiling/rule-set.js';

export interface CatalogDoubt {
  /** `unknown` may be harmless: an app need not publish its trackers. */
  readonly kind: 'unknown' | 'arity';
  readonly message: string;
}

/** The tracker destinations that, by the registry's catalog, would invalidate nothing. */
export async function checkAgainstCatalog(
  registry: PostgresRules,
  rules: readonly CompiledRule[],
): Promise<CatalogDoubt[]> {
  const uses = rules.flatMap(({ name: rule, destinations }) =>
    destinations.flatMap(({ tracker }) => (tracker ? { rule, ...tracker } : [])),
  );
  const published = uses.length === 0 ? [] : await registry.trackers([...new Set(uses.map(({ name }) => name))]);
  return uses.flatMap(({ rule, name, arity }): CatalogDoubt[] => {
    const arities = published.filter((row) => row.name === name).map(({ params }) => params.length);
    if (arities.includes(arity)) return [];
    const site = `rule ${describe(rule)}`;
    return arities.length === 0
      ? [{ kind: 'unknown', message: `${site}: no app has published a tracker named ${name}` }]
      : [{ kind: 'arity', message: `${site}: ${name} takes ${arities[0]} argument(s), and args has ${arity}` }];
  });
}
