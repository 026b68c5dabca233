import { migrationScript } from '@keytracker/operations';
import type { Command } from 'commander';
import { examples } from '../input/options.js';
import type { Session } from '../session.js';

export function addMigrate(program: Command, session: Session): void {
  program
    .command('migrate')
    .description("create or upgrade the registry's schema")
    .option('--sql', 'print a script for a DBA instead, without connecting; it skips what has run')
    .option('--outbox', "the database is an app's own, and gets only the outbox")
    .addHelpText('after', examples('migrate', 'migrate --sql > keytracker.sql'))
    .action(async ({ sql, outbox }: { sql?: true; outbox?: true }) => {
      const role = outbox ? 'outbox' : 'registry';
      if (sql) {
        const script = migrationScript(session.options.schema, role);
        return session.options.json ? session.terminal.json({ sql: script }) : session.terminal.raw(script);
      }
      session.show(await session.terminal.during('Migrating', session.operations.migrate(role)), ({ applied }) => [
        ...applied.map((name) => `Applied ${name}`),
        'The schema is up to date.',
      ]);
    });
}
