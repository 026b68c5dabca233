import type { Command } from 'commander';
import { examples } from '../input/options.js';
import type { Session } from '../session.js';

/** What it means to users that a table was dropped with its rows. */
const LOSSES: Readonly<Record<string, string>> = {
  rule_versions: 'The rules were lost: apply them again with keytracker rules apply.',
  schedules: 'Pending schedules were lost: schedule them again.',
};

export function addRepair(program: Command, session: Session): void {
  program
    .command('repair')
    .summary('make the schema again after parts of it were dropped')
    .description('Make the schema again after parts of it were dropped. Every cache is then cold. A whole one is left.')
    .option('--outbox', "the database is an app's own, and has only the outbox")
    .addHelpText('after', examples('repair'))
    .action(async ({ outbox }: { outbox?: true }) => {
      const role = outbox ? 'outbox' : 'registry';
      const repair = await session.terminal.during('Repairing', session.operations.repair(role));
      session.show(repair, () => describeRepair(repair, role));
    });
}

export function describeRepair({ dropped }: { dropped: readonly string[] }, role: 'registry' | 'outbox'): string[] {
  if (dropped.length === 0) return ['Nothing was dropped from this schema, so nothing has changed.'];
  const lines = [`The schema had lost ${dropped.join(', ')}. It is whole again.`];
  if (role === 'registry') {
    lines.push(
      'A new epoch has begun, so every older entry is a miss.',
      ...dropped.flatMap((name) => LOSSES[name] ?? []),
    );
  } else if (dropped.includes('outbox')) {
    lines.push("Invalidations that it held were lost. On the registry, run keytracker invalidate --keys '*' --yes");
  }
  return [...lines, "If an ORM's schema update did this, keep it out of this schema."];
}
