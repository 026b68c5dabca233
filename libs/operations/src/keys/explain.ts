import { checkKey, compileKeyFilter, type Named, patternsOf, unescapeText } from '@keytracker/core';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { toTime } from '../support/results.js';
import type { ExplainedEntry, Explanation } from '../types/keys.js';
import { toDriftEntry } from '../watching/drift.js';
import { toHistoryEntry } from '../watching/history.js';
import { judge, type JudgedEntry } from './judge.js';

const ENTRIES_AN_APP = 100;
const INVALIDATIONS = 20;
const PATTERNS_READ = 10_000;

export async function explain(registry: OperatorRegistry, key: string): Promise<Explanation> {
  checkKey(key);
  const [held, departed, patterns, drift] = await Promise.all([
    registry.run(operatorSql.readEntriesOfKey(key, ENTRIES_AN_APP)),
    registry.run(operatorSql.readFormerEntries(key)),
    registry.run(operatorSql.readRecentPatterns(PATTERNS_READ)),
    registry.run(operatorSql.readDrift({ key }, 100)),
  ]);
  const judged = judge(held);
  const former = departed.map(({ app, trackers, removedAt }) => ({
    app,
    trackers: trackers.map(unescapeText),
    removedAt: toTime(removedAt),
  }));
  const holders = [...judged, ...former];
  const subjects: Named[] = [
    { kind: 'key', subject: key },
    ...[...new Set(holders.flatMap(({ trackers }) => trackers))].map((subject) => ({
      kind: 'tracker' as const,
      subject,
    })),
    ...patterns.subjects
      .map((subject) => ({ kind: 'pattern' as const, subject: unescapeText(subject) }))
      .filter((target) => compileKeyFilter(patternsOf(target)).matches(key)),
  ];
  const apps = holders.length > 0 ? [...new Set(holders.map(({ app }) => app))] : null;
  const invalidations = await registry.run(
    operatorSql.readHistoryOf(subjects, apps, INVALIDATIONS, await registry.routes()),
  );
  const notes = notesOn(judged, former.length > 0);
  if (held.epoch === null) notes.push('The registry was restarted or restored, so every entry from before is a miss.');
  if (!patterns.complete) notes.push('Only the latest 10,000 invalidations by pattern were looked through.');
  return {
    key,
    entries: judged.map(toExplained),
    former: former.filter(({ app }) => !judged.some((entry) => entry.app === app)),
    invalidations: invalidations.map(toHistoryEntry),
    drift: drift.map(toDriftEntry),
    notes,
  };
}

function notesOn(entries: readonly JudgedEntry[], wasHeld: boolean): string[] {
  if (entries.length === 0) {
    const absent = 'No app lists this key. Apps list what they cache a moment after they write it.';
    return wasHeld ? [absent] : [absent, 'Its trackers are not known, so invalidations of them cannot be shown.'];
  }
  const notes = ['The registry never sees values, and a store may have evicted an entry that is listed here.'];
  if (entries.some(({ trackers }) => trackers.length === 0)) {
    notes.push('An entry without trackers goes only when it expires, or when its key is invalidated.');
  }
  if (entries.some(({ derived }) => derived)) {
    notes.push(
      'It was built from other entries, whose invalidations reach it in reference mode. Explain those for them.',
    );
  }
  if (entries.some(({ listed }) => listed.sources === 'many')) {
    notes.push('Its sources are too many for the registry to list.');
  }
  if (entries.some(({ listed }) => listed.cohortId !== undefined)) {
    notes.push('It was written together with other keys, and goes when one of them does. That is not shown.');
  }
  return notes;
}

function toExplained({ listed, expiresAt, ...entry }: JudgedEntry): ExplainedEntry {
  return {
    ...entry,
    sources: listed.sources === 'many' ? null : [...listed.sources.keys],
    cache: listed.cache,
    variant: Object.fromEntries(listed.variant),
    position: listed.position,
    createdAt: toTime(listed.createdAt),
    expiresAt: toTime(expiresAt),
  };
}
