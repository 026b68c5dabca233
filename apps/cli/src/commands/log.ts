import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { type HistoryEntry, type HistoryFilter, toFailure } from '@keytracker/operations';
import { type Command, Option } from 'commander';
import { examples, single, wholeNumber } from '../input/options.js';
import { historyRow, table } from '../output/format.js';
import type { Session } from '../session.js';

const POLL_MS = 500;

interface Options extends HistoryFilter {
  limit: number;
  cursor?: string;
  follow?: true;
}

export function addLog(program: Command, session: Session): void {
  program
    .command('log')
    .description('show the latest invalidations: who, what, why, when, and how long the wait took')
    .option('-f, --follow', 'go on until Ctrl-C; with --json, one object a line')
    .option('-n, --limit <n>', 'how many of the latest to show', wholeNumber(1, 1000), 20)
    .option('--app <name>', 'only those that reach this app', single)
    .option('--search <text>', 'only those with this text in the target, the reason or the actor', single)
    .option('--since <duration>', 'only those of the last 90s, 15m, 2h or 7d')
    .addOption(new Option('--cursor <next>', 'go further back than an earlier listing').conflicts('follow'))
    .addHelpText('after', examples('log --follow', "log --search 'User(42)' --since 2h"))
    .action(async ({ follow: following, limit, cursor, ...filter }: Options) => {
      const { terminal } = session;
      if (following) {
        const stop = AbortSignal.any([session.onStop(), terminal.closed]);
        // Ctrl-C does not wait for a registry that has gone silent.
        return void (await Promise.race([follow(session, filter, limit, stop), once(stop, 'abort')]));
      }
      const page = await session.operations.history({ ...filter, limit, cursor });
      session.show(page, ({ entries }) => table(entries.toReversed().map(historyRow)));
      if (session.options.json) return;
      if (page.entries.length === 0) terminal.warn('No invalidations.');
      if (page.next !== null) terminal.warn(`There are older ones: raise --limit, or add --cursor ${page.next}`);
    });
}

async function follow(session: Session, filter: HistoryFilter, limit: number, stop: AbortSignal): Promise<void> {
  const { operations, terminal } = session;
  const print = async (entries: readonly HistoryEntry[]): Promise<void> => {
    if (session.options.json) for (const entry of entries) terminal.json(entry, 0);
    else terminal.print(table(entries.map(historyRow)));
    await terminal.flush();
  };
  const latest = await operations.history({ ...filter, limit });
  await print(latest.entries.toReversed());
  let { position } = latest;
  for (let lost = false, busy = false; !stop.aborted;) {
    if (!busy) await sleep(POLL_MS);
    try {
      const tail = await operations.historyAfter(position, filter);
      if (lost) terminal.warn('The registry is back.');
      if (tail.gap) terminal.warn('Some invalidations are missing here: the history was pruned or restored.');
      await print(tail.entries);
      [position, lost, busy] = [tail.position, false, tail.entries.length > 100];
    } catch (error) {
      const { code, message } = toFailure(error);
      if (code !== 'unavailable') throw error;
      if (!lost && !stop.aborted) terminal.warn(`${message}. Trying again.`);
      [lost, busy] = [true, false];
    }
  }
}
