import { makeTarget, type Target } from '../log/target.js';

/**
 * Covers what may hold a transaction's changes. A filter describes the old value, and a grace is for that alone, so
 * both go. In a filter's place, `since` spares what was cached before the transaction, on the registry's clock.
 */
export function coveringChanges(targets: readonly Target[], since?: number): Target[] {
  return targets.map((target) => {
    const { reference, soft, cache, variant, value, createdAfter, createdBefore, text } = target.qualifiers;
    const isFiltered = [value, createdAfter, createdBefore, text].some((filter) => filter !== undefined);
    if (!isFiltered && !soft) return target;
    const qualifiers = { reference, cache, variant, createdAfter: isFiltered ? since : undefined };
    return makeTarget({ ...target, qualifiers });
  });
}
