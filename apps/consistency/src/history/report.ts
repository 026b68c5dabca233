import { ROLES, ROW_NAMES } from '../workload.js';
import type { Findings, Leak, Tally, Witness } from './check.js';
import type { FaultSpan } from './format.js';
import { hitRate, invalidationCount, percent, tallyOfRole, type Verdict } from './verdict.js';

const MOST_SHOWN = 5;
/** A fault that ended this shortly before a stale value's story began may still be its cause. */
const NEARBY_MS = 1000;

export interface RunRecord {
  readonly seed: number;
  readonly began: number;
  readonly ended: number;
  readonly faults: readonly FaultSpan[];
}

export function formatReport(run: RunRecord, findings: Findings, { outcome, reasons }: Verdict): string {
  const { total, invalidations, outlived, witnesses, leaks } = findings;
  const faultNames = run.faults.map(({ name }) => name);
  const faultCounts = [...new Set(faultNames)].map((name) => [name, faultNames.filter((n) => n === name).length]);
  const headline = {
    passed: 'PASSED: no stale read and no leak',
    violated: `FAILED: ${number(total.stale)} stale reads and ${number(total.leaks)} leaks`,
    inconclusive: 'FAILED: the run proves too little',
    broken: 'FAILED: the run met errors',
  }[outcome];
  return [
    `\n${''.padEnd(22)}${['reads', 'hits', 'hit rate', 'stale', 'leaks'].map((title) => title.padStart(12)).join('')}`,
    ...ROLES.map(({ name }) => tallyLine(name, tallyOfRole(findings, name))),
    '',
    ...[...findings.byWay].map(([way, tally]) => tallyLine(way, tally)),
    tallyLine('total', total),
    `\n${number(invalidationCount(findings))} invalidations: ${listed([...invalidations])}`,
    `${run.faults.length} faults in ${((run.ended - run.began) / 1000).toFixed(0)} s: ${listed(faultCounts.sort())}`,
    ...[...outlived].map(([way, writes]) => `Values under ${way} outlived: ${[...writes].sort().join(', ')}`),
    ...witnesses.slice(0, MOST_SHOWN).map((witness) => formatWitness(witness, run)),
    ...leaks.slice(0, MOST_SHOWN).map((leak) => formatLeak(leak, run)),
    `\n${headline} (seed ${run.seed})`,
    ...reasons.slice(0, MOST_SHOWN).map((reason) => `  ${reason}`),
    ...(reasons.length > MOST_SHOWN ? [`  and ${reasons.length - MOST_SHOWN} more`] : []),
  ].join('\n');
}

export function labelOf({ name, victim }: Pick<FaultSpan, 'name' | 'victim'>): string {
  return victim === undefined ? name : `${name} of ${victim}`;
}

function formatWitness({ process, way, key, began, computedAt, row, version, broken }: Witness, run: RunRecord) {
  const { guarantee } = broken;
  const story: [number, string][] = [
    [computedAt, `the value is computed, from version ${version}`],
    [
      guarantee.began,
      `${broken.process} begins to write version ${broken.version}, and invalidates by ${guarantee.way}`,
    ],
    [guarantee.from, 'the invalidation has resolved and is in force'],
    [began, `${process} begins the read that returns version ${version}`],
  ];
  const since = Math.min(computedAt, guarantee.began) - NEARBY_MS;
  for (const fault of run.faults.filter((each) => each.began < began && each.ended > since)) {
    story.push([fault.began, `fault begins: ${labelOf(fault)}`], [fault.ended, `fault ends: ${labelOf(fault)}`]);
  }
  return formatStory(`Stale read of ${ROW_NAMES[row]} under the key ${way}/${key}`, story, run);
}

function formatLeak({ process, way, key, began, computedAt, caller, audience }: Leak, run: RunRecord): string {
  const story: [number, string][] = [
    [computedAt, `the value is computed, for ${audience}`],
    [began, `${process} begins the read that returns it to ${caller}`],
  ];
  return formatStory(`Leak under the key ${way}/${key}`, story, run);
}

function formatStory(title: string, story: [time: number, what: string][], run: RunRecord): string {
  const lines = story
    .sort(([a], [b]) => a - b)
    .map(([time, what]) => `${(time - run.began).toFixed(3).padStart(14)} ms  ${what}`);
  return [`\n${title}:`, ...lines].join('\n');
}

function tallyLine(name: string, tally: Tally): string {
  const cells = [
    number(tally.reads),
    number(tally.hits),
    percent(hitRate(tally)),
    number(tally.stale),
    number(tally.leaks),
  ];
  return name.padEnd(22) + cells.map((cell) => cell.padStart(12)).join('');
}

function listed(counts: readonly (readonly (string | number)[])[]): string {
  return counts.map((pair) => pair.join(' ')).join(', ') || 'none';
}

function number(count: number): string {
  return count.toLocaleString('en-US');
}
