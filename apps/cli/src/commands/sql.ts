import { ConfigurationError, messageOf, toMilliseconds } from '@keytracker/core';
import { checkTables, installScript, REMOVE_SCRIPT, TriggerOperations, type TriggerReport } from '@keytracker/pg';
import { type Command, Option } from 'commander';
import { UsageError } from '../failures.js';
import { collect, examples, single } from '../input/options.js';
import { plural, table } from '../output/format.js';
import type { Session } from '../session.js';

interface SqlOptions {
  database?: string;
  table?: string[];
}

const databaseOption = (): Option =>
  new Option('--database <url>', "the postgres:// URL of the app's database (default: $DATABASE_URL)").argParser(
    single,
  );
const tableOption = (): Option =>
  new Option('--table <name>', 'only this table, such as people or audit.events; repeat it for more').argParser(
    collect,
  );

export function addSql(program: Command, session: Session): void {
  const sql = program
    .command('sql')
    .description("install, check or remove the triggers that report an app's writes")
    .addHelpText('after', examples('sql check --database postgres://localhost/shop'));
  sql
    .command('install')
    .description('give each table its triggers, or bring them up to date')
    .addOption(databaseOption())
    .addOption(tableOption())
    .addHelpText('after', examples('sql install', 'sql install --table people --table orders'))
    .action(async (options: SqlOptions) => {
      const result = await withDatabase(session, options, (triggers) =>
        session.terminal.during('Installing', triggers.install(checkTables(options.table))),
      );
      session.failed = result.failed.length > 0 || needsInstalling(result);
      session.show(result, ({ changed, failed }) => [
        `Changed the triggers of ${plural(changed.length, 'table')}.`,
        ...failed.map(({ table, reason, busy }) => `Failed on ${table}: ${reason}.${busy ? ' Try again.' : ''}`),
        ...render(result),
      ]);
    });
  sql
    .command('check')
    .description('say which tables are covered; fails where triggers are missing or outdated')
    .addOption(databaseOption())
    .addOption(tableOption())
    .addHelpText('after', examples('sql check'))
    .action(async (options: SqlOptions) => {
      const report = await withDatabase(session, options, (triggers) => triggers.check(checkTables(options.table)));
      session.failed = needsInstalling(report);
      session.show(report, () => [...render(report), ...(session.failed ? ['Run keytracker sql install.'] : [])]);
    });
  sql
    .command('remove')
    .description('take away all the triggers, and the schema keytracker_sql')
    .addOption(databaseOption())
    .addHelpText('after', examples('sql remove'))
    .action(async (options: SqlOptions) => {
      session.show(await withDatabase(session, options, (triggers) => triggers.remove()), ({ wasWatched }) => [
        'The database has no triggers of keytracker now.',
        ...(wasWatched ? ['A running app tracks it, and installs them again unless it has migrate: false.'] : []),
      ]);
    });
  sql
    .command('print')
    .description('print the script that installs them, for your own migrations, without connecting')
    .addOption(tableOption())
    .addOption(new Option('--remove', 'print the script that removes them').conflicts('table'))
    .addHelpText('after', examples('sql print > migrations/0042-keytracker.sql'))
    .action((options: SqlOptions & { remove?: true }) => {
      const script = options.remove ? REMOVE_SCRIPT : installScript(checkTables(options.table));
      if (session.options.json) session.terminal.json({ sql: script });
      else session.terminal.raw(script);
    });
}

async function withDatabase<T>(
  session: Session,
  { database }: SqlOptions,
  work: (triggers: TriggerOperations) => Promise<T>,
): Promise<T> {
  const url = database ?? process.env['DATABASE_URL'];
  if (!url) throw new UsageError('No database: pass --database, or set DATABASE_URL');
  let triggers: TriggerOperations;
  try {
    const timeout = toMilliseconds(session.options.timeout, '--timeout');
    triggers = new TriggerOperations(url, database === undefined ? 'DATABASE_URL' : '--database', timeout);
  } catch (error) {
    throw error instanceof ConfigurationError ? new UsageError(messageOf(error)) : error;
  }
  return work(triggers).finally(() => triggers.close());
}

function needsInstalling({ installed, tables }: TriggerReport): boolean {
  return !installed || tables.some(({ state }) => state === 'missing' || state === 'outdated');
}

function render({ installed, watched, waiting, tables }: TriggerReport): string[] {
  if (!installed) return ['No table is covered: the schema keytracker_sql is missing, or a part of it.'];
  const rows = tables.map(({ name, state, keys, reason }) => [
    name,
    reason === null ? (state === 'outdated' ? 'yes, by outdated keys' : 'yes') : `no: ${reason}`,
    keys.join(', '),
  ]);
  return [
    ...table([['TABLE', 'COVERED', 'KEYS'], ...rows]),
    '',
    `${watched ? 'A' : 'No'} tracked process is delivering changes. Waiting: ${plural(waiting, 'statement')}.`,
  ];
}
