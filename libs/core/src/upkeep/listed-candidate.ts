import { ANY_VALUE, type Candidate } from '../log/coverage.js';
import type { ListedEntry } from './link-registry.js';

/**
 * As much of an entry as the registry knows: not its value, the rest of its cohort, or a long list of sources. With
 * `ANY_VALUE` unknown sources match too, and otherwise they do not.
 */
export function listedCandidate(listed: ListedEntry, links: readonly string[], value: unknown): Candidate {
  const cohort = listed.cohortId === undefined ? [] : [listed.key];
  const sources = listed.sources === 'many' && value !== ANY_VALUE ? { keys: [], links: [] } : listed.sources;
  const { cache, key, variant, startedAt, createdAt } = listed;
  return { cache, key, variant, links, sources, cohort, startedAt, createdAt, value };
}
