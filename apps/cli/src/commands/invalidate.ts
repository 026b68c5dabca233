import { toMilliseconds } from '@keytracker/core';
import type { Mode, PlannedInvalidation, Preview, Receipt } from '@keytracker/operations';
import { type Command, Option } from 'commander';
import { collect, examples } from '../input/options.js';
import { count, duration, notes, plural, processName, table, time } from '../output/format.js';
import { awaitReceipt } from '../receipts.js';
import type { Session } from '../session.js';
import { type SubjectOptions, withSubject } from './keys.js';

interface Options extends SubjectOptions {
  text?: string[];
  mode: Mode;
  at?: string;
  app?: string[];
  reason?: string;
  soft?: true;
  dryRun?: true;
  yes?: true;
}

export function addInvalidate(program: Command, session: Session): void {
  withSubject(program.command('invalidate'))
    .description('invalidate a tracker or key patterns, and wait until no process can serve the old values')
    .option('--text <pattern>', "only values or bodies whose text matches, such as '*SKU-42*' (repeatable)", collect)
    .addOption(
      new Option('--mode <mode>', 'reference also drops everything that was built from these keys')
        .choices(['strict', 'reference'])
        .default('strict'),
    )
    .option('--at <time>', 'schedule it: 2030-01-31T09:00:00Z, or from now, such as +15m')
    .option('--app <name>', 'only in this app (repeatable)', collect)
    .option('--reason <text>', 'why, for the history')
    .option('--soft', 'only expire the entries, so that those with grace may still serve')
    .option('--dry-run', 'show what it would hit, and change nothing')
    .option('-y, --yes', 'confirm patterns that match every key')
    .addHelpText(
      'after',
      examples(
        "invalidate User 42 --reason 'renamed by hand'",
        "invalidate --keys '/books/*' --mode reference --dry-run",
        "invalidate --keys '/pages/*' --text '*SKU-42*'",
        "invalidate --keys '*' --app books --at +2h --yes",
      ),
    )
    .action(async (tracker: string | undefined, args: string[], options: Options) => {
      const { keys, text, unlisted, mode, app: apps, reason, soft, yes: everything } = options;
      const subject = tracker === undefined ? { keys } : { tracker, args, unlisted };
      const input = { ...subject, text, mode, apps, reason, soft, everything, at: await toMoment(session, options.at) };
      if (options.dryRun) {
        session.show(await session.terminal.during('Counting', session.operations.preview(input)), renderPreview);
      } else {
        session.show(
          await awaitReceipt(session, (hooks) => session.operations.invalidate(input, hooks)),
          renderReceipt,
        );
      }
    });
}

/** A delay counts from the registry's clock, which is the one that fires schedules. */
async function toMoment(session: Session, at: string | undefined): Promise<string | undefined> {
  if (at === undefined || !/^\+|^[\d.]+ ?[a-z]+$/.test(at)) return at;
  const delay = toMilliseconds(at.replace('+', ''), '--at');
  const moment = new Date(Date.parse((await session.operations.status()).now) + delay);
  return Number.isNaN(moment.getTime()) ? at : moment.toISOString();
}

function describePlan({ targets, text, apps, mode, soft, at }: PlannedInvalidation): string {
  return [
    targets.join(' and '),
    ...(text ? [`with the text ${text.join(' ')}`] : []),
    apps === '*' ? 'in every app' : `in ${apps.join(', ')}`,
    ...(mode === 'reference' ? ['(with everything built from it)'] : []),
    ...(soft ? ['softly'] : []),
    ...(at === null ? [] : [`at ${time(at)}`]),
  ].join(' ');
}

function renderPreview(preview: Preview): string[] {
  const { keys, byApp, sample, derived, mode, everything } = preview;
  const built = `${plural(derived, 'entry', 'entries')} built from them`;
  return [
    `Dry run: ${describePlan(preview)} would hit ${preview.text ? 'up to ' : ''}${plural(keys, 'key')}.`,
    ...(mode === 'reference' ? [`It would also hit ${built}.`] : []),
    ...(mode === 'strict' && derived.value > 0 ? [`It would leave ${built}, which --mode reference drops.`] : []),
    ...(everything ? ['It matches every key, so it needs --yes.'] : []),
    ...table(
      byApp.map(({ app, keys: hit }) => [app, count(hit)]),
      '  ',
    ),
    ...(sample.length === 0 ? [] : ['', sample.length < keys.value ? 'Some of them:' : 'They are:']),
    ...table(
      sample.map(({ app, key }) => [app, key]),
      '  ',
    ),
    ...notes(preview.notes),
  ];
}

function renderReceipt(receipt: Receipt): string[] {
  const { scheduleId, position, waitedMs, confirmed, lostLease, left } = receipt;
  const processes = [
    ...confirmed.map((process) => ['confirmed', processName(process), '']),
    ...lostLease.map((process) => [
      'lost its lease',
      processName(process),
      'It serves no hits until it has caught up.',
    ]),
    ...left.map((process) => ['closed', processName(process), '']),
  ];
  return [
    scheduleId === null
      ? `Invalidated ${describePlan(receipt)} as #${position}, and waited ${duration(waitedMs)}.`
      : `Scheduled ${describePlan(receipt)} as ${scheduleId}.`,
    ...(receipt.at !== null && Date.parse(receipt.at) <= Date.now() ? ['That time has passed, so it holds now.'] : []),
    ...(processes.length > 0
      ? table(processes, '  ')
      : ['No process is running that it concerns. Each applies it before it serves such an entry.']),
  ];
}
