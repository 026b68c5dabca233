import { existsSync, readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { addCheck } from './commands/check.js';
import { addExplain } from './commands/explain.js';
import { addInvalidate } from './commands/invalidate.js';
import { addKeys } from './commands/keys.js';
import { addMaxLease, addNewEpoch } from './commands/leases.js';
import { addLog } from './commands/log.js';
import { addMigrate } from './commands/migrate.js';
import { addProxy } from './commands/proxy.js';
import { addRepair } from './commands/repair.js';
import { addRules } from './commands/rules.js';
import { addSchedule } from './commands/schedule.js';
import { addConsole, addDev } from './commands/serve.js';
import { addSql } from './commands/sql.js';
import { addDrift, addStatus, addSweep } from './commands/status.js';
import { reportFailure } from './failures.js';
import { examples } from './input/options.js';
import type { Terminal } from './output/terminal.js';
import { Session } from './session.js';

const COMMANDS = [
  addStatus,
  addExplain,
  addKeys,
  addInvalidate,
  addLog,
  addSchedule,
  addDrift,
  addSweep,
  addRules,
  addCheck,
  addMigrate,
  addRepair,
  addNewEpoch,
  addMaxLease,
  addSql,
  addProxy,
  addConsole,
  addDev,
];

/** Gives the exit code: 0, 1 for a failure, 2 for wrong usage. */
export async function run(args: readonly string[], terminal: Terminal): Promise<number> {
  const program = new Command('keytracker');
  const session = new Session(program, terminal);
  program
    .description('Look into the caches of an organization, and invalidate them, from the registry alone.')
    .option('--registry <url>', 'the postgres:// URL of the registry (default: $KEYTRACKER_URL)')
    .option('--schema <name>', "the registry's schema", 'keytracker')
    .option('--json', 'print the result, or the error, as JSON')
    .option('--actor <name>', 'who acts, for the history (default: your user name)')
    .option('--timeout <duration>', 'how long the registry may take to answer', '15s')
    .version(readVersion())
    .addHelpText('after', examples('status', 'explain /users/42', "invalidate User 42 --reason 'renamed by hand'"))
    .addHelpText('after', '\nExit codes: 0, 1 for a failure, 2 for wrong usage.')
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({ writeOut: (text) => terminal.raw(text), outputError: () => {} })
    .exitOverride();
  for (const add of COMMANDS) add(program, session);
  try {
    await program.parseAsync(args, { from: 'user' });
    return session.failed ? 1 : 0;
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return 0;
    return reportFailure(error, args, terminal);
  } finally {
    await session.close();
  }
}

/** The nearest package.json may only say what type the built modules have. */
function readVersion(): string {
  for (let folder = new URL('.', import.meta.url); ; folder = new URL('..', folder)) {
    const file = new URL('package.json', folder);
    const { version } = (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {}) as { version?: string };
    if (version !== undefined) return version;
    if (new URL('..', folder).href === folder.href) return 'unknown';
  }
}
