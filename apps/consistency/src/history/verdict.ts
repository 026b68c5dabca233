import { ROLES } from '../workload.js';
import { type Findings, sum, type Tally } from './check.js';

const LEAST_HIT_RATE = 0.5;
const LEAST_INVALIDATIONS = 100;

export const EXIT_CODES = { passed: 0, violated: 1, inconclusive: 2, broken: 3 } as const;

export interface Verdict {
  readonly outcome: keyof typeof EXIT_CODES;
  readonly reasons: readonly string[];
}

/** `mishaps` is what went wrong with the run itself, such as a process that crashed or never recovered. */
export function verdictOf(findings: Findings, mishaps: readonly string[]): Verdict {
  const failures = [...mishaps, ...findings.errors];
  if (findings.total.stale + findings.total.leaks > 0) return { outcome: 'violated', reasons: failures };
  if (failures.length > 0) return { outcome: 'broken', reasons: failures };
  const reasons = weaknessesOf(findings);
  return { outcome: reasons.length > 0 ? 'inconclusive' : 'passed', reasons };
}

export function hitRate({ hits, reads }: Tally): number {
  return reads === 0 ? 0 : hits / reads;
}

export function percent(share: number): string {
  return `${(share * 100).toFixed(1)}%`;
}

/** A role's processes together: `shop-both.1`, and after a restart `shop-both.2`. */
export function tallyOfRole({ byProcess }: Findings, role: string): Tally {
  return sum([...byProcess].filter(([process]) => process.startsWith(`${role}.`)).map(([, tally]) => tally));
}

export function invalidationCount({ invalidations }: Findings): number {
  return [...invalidations.values()].reduce((total, count) => total + count, 0);
}

/** A cache that never hits is never stale, and nor is one that nobody invalidates. */
function weaknessesOf(findings: Findings): string[] {
  const weaknesses: string[] = [];
  // By role, as the fast memory tier would hide a Redis tier that never hits.
  for (const { name } of ROLES) {
    const rate = hitRate(tallyOfRole(findings, name));
    if (rate < LEAST_HIT_RATE) {
      weaknesses.push(`${name} had a hit rate of ${percent(rate)}, below ${percent(LEAST_HIT_RATE)}`);
    }
  }
  const count = invalidationCount(findings);
  if (count < LEAST_INVALIDATIONS) weaknesses.push(`${count} invalidations resolved, below ${LEAST_INVALIDATIONS}`);
  for (const [way, resolved] of findings.invalidations) {
    if (resolved === 0) weaknesses.push(`no invalidation by ${way} resolved`);
  }
  for (const [way, { testedHits }] of findings.byWay) {
    if (testedHits === 0) weaknesses.push(`no ${way} key was hit after an invalidation`);
  }
  return weaknesses;
}
