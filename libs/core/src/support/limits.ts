/** What keytracker refuses to go past. docs/reference/api.md describes each. */
export const LIMITS = Object.freeze({
  keyBytes: 8 * 1024,
  argumentBytes: 1024,
  trackersPerEntry: 10_000,
  valueBytes: 16 * 1024 * 1024,
  cohortSize: 1_000,
});
