import { OperationError } from '@keytracker/operations';
import type { Command } from 'commander';
import { examples } from '../input/options.js';
import { duration } from '../output/format.js';
import { awaitReceipt } from '../receipts.js';
import type { Session } from '../session.js';

export function addNewEpoch(program: Command, session: Session): void {
  program
    .command('new-epoch')
    .description('make every entry of every app a miss, after a copy of the registry was put back')
    .option('-y, --yes', 'confirm that every cache is emptied')
    .addHelpText('after', examples('new-epoch --yes'))
    .action(async ({ yes }: { yes?: true }) => {
      if (!yes) throw new OperationError('needs-confirmation', 'A new epoch would empty the caches of every app');
      const receipt = await awaitReceipt(session, (hooks) => session.operations.newEpoch(hooks));
      session.show(receipt, ({ waitedMs }) => [
        `A new epoch has begun, and no process serves an older entry. Waited ${duration(waitedMs)}.`,
      ]);
    });
}

export function addMaxLease(program: Command, session: Session): void {
  program
    .command('max-lease')
    .description('show or set the longest lease that the registry grants')
    .argument('[duration]', 'from 50ms to 1h')
    .addHelpText('after', examples('max-lease', 'max-lease 10s'))
    .action(async (wanted: string | undefined) => {
      session.show(await session.operations.maxLease(wanted), ({ maxLeaseMs }) => [
        `The registry grants leases of up to ${duration(maxLeaseMs)}. A paused process can hold up an invalidation that long.`,
      ]);
    });
}
