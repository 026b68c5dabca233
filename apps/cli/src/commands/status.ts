import type { AppStatus, DriftEntry, ProcessStatus, Status, SweepReport } from '@keytracker/operations';
import type { Command } from 'commander';
import { examples, single, wholeNumber } from '../input/options.js';
import { duration, number, plural, table, time } from '../output/format.js';
import type { Session } from '../session.js';

export function addStatus(program: Command, session: Session): void {
  program
    .command('status')
    .description('show the apps and their processes, with their lag and leases, and who holds up invalidations')
    .addHelpText('after', examples('status'))
    .action(async () => {
      session.show(await session.terminal.during('Asking the registry', session.operations.status()), renderStatus);
    });
}

export function addDrift(program: Command, session: Session): void {
  program
    .command('drift')
    .description('list the keys whose origin changed without an invalidation')
    .option('--app <name>', 'only those of this app', single)
    .option('--limit <n>', 'how many of the latest to list', wholeNumber(1, 1000), 50)
    .addHelpText('after', examples('drift --app books'))
    .action(async (query: { app?: string; limit: number }) => {
      session.show({ drift: await session.operations.drift(query) }, renderDrift);
    });
}

export function addSweep(program: Command, session: Session): void {
  program
    .command('sweep')
    .description("prune what has expired from the registry, and show how far each app's own sweeper is")
    .addHelpText('after', examples('sweep'))
    .action(async () => {
      const report = await session.operations.sweep((pruned) =>
        session.terminal.progress(`${prunedText(pruned)} so far`),
      );
      session.show(report, renderSweep);
    });
}

function renderStatus(status: Status): string[] {
  const { registry, schema, now, position, settling, apps, schedules, outbox } = status;
  const processes = apps.flatMap((app) => app.processes);
  return [
    `Registry ${registry}, schema ${schema}, at #${position}. ${plural(schedules, 'schedule')} pending.`,
    ...(settling ? ['It was restarted or restored just now: invalidations wait for the leases from before.'] : []),
    ...(outbox.value > 0 ? [`Its outbox holds ${plural(outbox, 'invalidation')} for a running app to deliver.`] : []),
    '',
    ...(apps.length === 0
      ? ['No app has joined yet.']
      : table([['APP', 'STATE', 'HIT RATE (5 MIN)', 'SWEEPER'], ...apps.map((app) => appRow(app, now))])),
    ...(processes.length === 0
      ? []
      : ['', ...table([['APP', 'PROCESS', 'STATE', 'LAG', 'LEASE'], ...processes.map(processRow)])]),
    ...holdUpLines(status),
  ];
}

function holdUpLines({ holdUps, now }: Status): string[] {
  if (holdUps.length === 0) return [];
  const rows = holdUps.map(({ app, host, times, longestMs, lastAt }) => [
    app,
    host,
    number(times),
    duration(longestMs),
    `${duration(Date.parse(now) - Date.parse(lastAt))} ago`,
  ]);
  return [
    '',
    'Held up invalidations in the last hour:',
    ...table([['APP', 'HOST', 'TIMES', 'LONGEST', 'LAST'], ...rows]),
  ];
}

function appRow(app: AppStatus, now: string): string[] {
  const { name, running, lastSeenAt, hitRate, hits, misses } = app;
  const seen = lastSeenAt === null ? '' : `, seen ${duration(Date.parse(now) - Date.parse(lastSeenAt))} ago`;
  const rate = hitRate === null ? '-' : `${(hitRate * 100).toFixed(1)}% of ${number(hits + misses)}`;
  return [name, running ? 'running' : `stopped${seen}`, rate, sweeperText(app)];
}

function processRow({ app, host, pid, state, lag, lagMs, leaseLeftMs, leaseMs, holdingUp }: ProcessStatus): string[] {
  return [
    app,
    `${host}:${pid}`,
    holdingUp ? 'holding up invalidations' : state,
    lag === 0 ? '0' : `${number(lag)} (${duration(lagMs)})`,
    state === 'lapsed' ? 'none: it serves no hits' : `${duration(leaseLeftMs)} of ${duration(leaseMs)}`,
  ];
}

function renderDrift({ drift }: { drift: DriftEntry[] }): string[] {
  if (drift.length === 0) return ['No drift is recorded. Apps look for it only with minTtl or the verify option.'];
  return table([
    ['APP', 'KEY', 'TIMES', 'LAST', 'TRACKERS'],
    ...drift.map(({ app, key, times, lastAt, trackers }) => [
      app,
      key,
      number(times),
      time(lastAt),
      trackers.join(', '),
    ]),
  ]);
}

function renderSweep({ pruned, apps }: SweepReport): string[] {
  return [
    `${prunedText(pruned)}.`,
    ...table(
      apps.map((app) => [app.name, sweeperText(app)]),
      '  ',
    ),
  ];
}

function prunedText({ entries, log, history }: SweepReport['pruned']): string {
  return `Pruned ${plural(entries, 'entry', 'entries')}, ${plural(log, 'log row')} and ${plural(history, 'history row')}`;
}

function sweeperText({ running, unswept }: SweepReport['apps'][number]): string {
  if (unswept.value === 0) return 'up to date';
  return `${plural(unswept, 'invalidation')} to sweep${running ? '' : ' when the app next runs'}`;
}
