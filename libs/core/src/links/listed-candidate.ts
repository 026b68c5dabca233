import type { Candidate } from '../log/coverage.js';
import type { ListedEntry } from '../ports/link-registry.js';

/** As much of an entry as the registry knows: not its value, its sources or the rest of its cohort. */
export function listedCandidate(listed: ListedEntry, links: readonly string[], value: unknown): Candidate {
  const cohort = listed.cohortId === undefined ? [] : [listed.key];
  return { ...listed, links, cohort, sources: { keys: [], links: [] }, value };
}
