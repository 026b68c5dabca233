import type { ExplainedEntry, Explanation } from '@keytracker/operations';
import type { Command } from 'commander';
import { examples } from '../input/options.js';
import { historyRow, notes, plural, table, time } from '../output/format.js';
import type { Session } from '../session.js';

const ITEMS_SHOWN = 30;

const STATES: Readonly<Record<ExplainedEntry['state'], string>> = {
  live: 'live',
  invalidated: 'invalidated',
  soft: 'expired softly',
  expired: 'expired',
  unknown: 'perhaps invalidated',
};

export function addExplain(program: Command, session: Session): void {
  program
    .command('explain')
    .description('show the apps that hold a key, its trackers, and the last invalidations that covered it')
    .argument('<key>', 'the whole key, not a pattern')
    .addHelpText('after', examples('explain /users/42'))
    .action(async (key: string) => {
      session.show(await session.terminal.during('Reading', session.operations.explain(key)), render);
    });
}

function render({ key, entries, former, invalidations, drift, notes: sentences }: Explanation): string[] {
  return [
    key,
    ...entries.flatMap(renderEntry),
    ...former.flatMap(({ app, trackers, removedAt }) => [
      '',
      `${app}: removed at ${time(removedAt)}`,
      `  trackers  ${listOf(trackers)}`,
    ]),
    '',
    invalidations.length === 0 ? 'No known invalidation has covered it.' : 'Last invalidations that covered it:',
    ...table(invalidations.map(historyRow), '  '),
    ...drift.flatMap(({ app, times, lastAt }) => [
      '',
      `In ${app}, its origin changed without an invalidation ${plural(times, 'time')}, last at ${time(lastAt)}.`,
    ]),
    ...notes(sentences),
  ];
}

function renderEntry(entry: ExplainedEntry): string[] {
  const { app, cache, variant, state, because } = entry;
  const details = [
    ['cache', cache],
    ['variant', Object.keys(variant).length > 0 ? JSON.stringify(variant) : ''],
    ['trackers', listOf(entry.trackers)],
    ['built from', entry.derived ? listOf(entry.sources ?? ['many entries']) : ''],
    ['written', `${time(entry.createdAt)}, after #${entry.position}`],
    ['expires', time(entry.expiresAt)],
  ];
  const heading = `${app}: ${STATES[state]}${because === null ? '' : ` by #${because}`}`;
  return [
    '',
    heading,
    ...table(
      details.filter(([, value]) => value !== ''),
      '  ',
    ),
  ];
}

function listOf(items: readonly string[]): string {
  const more = items.length - ITEMS_SHOWN;
  return (items.slice(0, ITEMS_SHOWN).join(', ') || 'none') + (more > 0 ? `, and ${more} more in --json` : '');
}
