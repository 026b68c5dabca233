import type { ScheduleEntry } from '@keytracker/operations';
import type { Command } from 'commander';
import { examples } from '../input/options.js';
import { table, target, time } from '../output/format.js';
import type { Session } from '../session.js';

const TARGETS_SHOWN = 3;

export function addSchedule(program: Command, session: Session): void {
  const schedule = program
    .command('schedule')
    .description('list or cancel the invalidations that wait for their time')
    .addHelpText('after', examples('schedule list'));
  schedule
    .command('list')
    .description('list the next 1,000, soonest first')
    .addHelpText('after', examples('schedule list'))
    .action(async () => session.show({ schedules: await session.operations.schedules() }, render));
  schedule
    .command('cancel')
    .description('cancel one before its time')
    .argument('<id>', 'from schedule list')
    .addHelpText('after', examples('schedule cancel 3f2b8c1e-7a54-4d09-9c1b-5e6f0a2d8b47'))
    .action(async (id: string) => {
      await session.operations.cancelSchedule(id);
      session.show({ cancelled: id }, () => [`Cancelled ${id}.`]);
    });
}

function render({ schedules }: { schedules: ScheduleEntry[] }): string[] {
  if (schedules.length === 0) return ['Nothing is scheduled.'];
  return table([
    ['ID', 'AT', 'TARGETS', 'BY', 'REASON'],
    ...schedules.map(({ id, at, due, targets, size, actor }) => [
      id,
      time(at) + (due ? ' (due)' : ''),
      targets.slice(0, TARGETS_SHOWN).map(target).join(', ') +
        (size > TARGETS_SHOWN ? `, and ${size - TARGETS_SHOWN} more` : ''),
      actor ?? '',
      targets[0]?.reason ?? '',
    ]),
  ]);
}
