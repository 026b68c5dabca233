import type { TrackerCheck } from '@keytracker/operations';
import type { Command } from 'commander';
import { findFiles } from '../input/files.js';
import { collect, examples } from '../input/options.js';
import { loadTrackers } from '../input/tracker-files.js';
import { plural, table } from '../output/format.js';
import type { Session } from '../session.js';

type Result = TrackerCheck & { files: string[]; trackers: string[]; allowed: string[] };

export function addCheck(program: Command, session: Session): void {
  program
    .command('check')
    .summary('fail on a change to the trackers that would break a running app')
    .description(
      'Load the modules, and compare the trackers that they export with those that apps run. It fails where one is ' +
        'removed, its parameters change, or its filter narrows.',
    )
    .argument('<globs...>', 'built JavaScript modules that export all the shared trackers')
    .option('--seen-within <duration>', 'also compare with apps that stopped within this time', '24h')
    .option('--allow <tracker>', 'accept a planned change to this tracker (repeatable)', collect)
    .addHelpText('after', examples("check 'dist/**/*.trackers.js'"))
    .action(async (globs: string[], { seenWithin, allow = [] }: { seenWithin: string; allow?: string[] }) => {
      const { operations } = session;
      const files = await findFiles(globs, ['js', 'mjs', 'cjs']);
      const definitions = (await loadTrackers(files)).map(({ definition }) => definition);
      const check = await operations.checkTrackers(definitions, { seenWithin });
      const ok = check.findings.every(({ breaking, tracker }) => !breaking || allow.includes(tracker));
      session.failed = !ok;
      session.show({ ...check, ok, files, trackers: definitions.map(({ name }) => name), allowed: allow }, render);
    });
}

function render({ ok, findings, added, apps, files, trackers, allowed }: Result): string[] {
  const loaded = `${plural(trackers.length, 'tracker')} in ${plural(files.length, 'file')}`;
  if (apps.length === 0) return [`${loaded}. No app that publishes trackers has run lately, so none was compared.`];
  return [
    ...table([
      ...findings.map(({ breaking, tracker, message, apps: running }) => [
        !breaking ? 'safe' : allowed.includes(tracker) ? 'allowed' : 'BREAKS',
        tracker,
        `${message} (run by ${running.join(', ')})`,
      ]),
      ...added.map((name) => ['new', name, '']),
    ]),
    `${loaded}, compared with ${apps.join(', ')}: ${ok ? 'the check passes' : 'this would break a running app'}.`,
  ];
}
