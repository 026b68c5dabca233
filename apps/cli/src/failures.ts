import { type Failure, toFailure } from '@keytracker/operations';
import { CommanderError } from 'commander';
import type { Terminal } from './output/terminal.js';

/** The command line itself is wrong. */
export class UsageError extends Error {}

export class InterruptedError extends Error {}

type OwnCode = 'usage' | 'interrupted';

const WRONG_USAGE = ['usage', 'invalid-input', 'needs-confirmation'];

const HINTS: Partial<Record<Failure['code'] | OwnCode, string>> = {
  usage: 'Add --help for the options and an example.',
  'needs-confirmation': 'Add --yes if you mean it, or --dry-run to see what it hits.',
  'unknown-tracker': 'Add --unlisted if the apps that use it do not publish their trackers.',
};

/** Prints the error, and gives the exit code. */
export function reportFailure(error: unknown, args: readonly string[], terminal: Terminal): number {
  const failure = describeFailure(error);
  const message = hideCredentials(failure.message, args);
  // Parsing may have stopped before it came to the option.
  const options = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  if (options.includes('--json')) terminal.json({ error: { ...failure, message } });
  else terminal.warn(...`error: ${message}`.split('\n'), ...[HINTS[failure.code] ?? []].flat());
  return WRONG_USAGE.includes(failure.code) ? 2 : 1;
}

function describeFailure(error: unknown): Failure | { code: OwnCode; message: string } {
  if (error instanceof UsageError) return { code: 'usage', message: error.message };
  if (error instanceof InterruptedError) return { code: 'interrupted', message: error.message };
  if (!(error instanceof CommanderError)) return toFailure(error);
  const message = error.code === 'commander.help' ? 'name a command' : error.message.replace(/^error: /, '');
  return { code: 'usage', message };
}

/** An error repeats a misplaced argument, which may be the registry's URL: whole, or quoted and cut short. */
function hideCredentials(message: string, args: readonly string[]): string {
  const urls = args.flatMap((arg) => /[a-z]+:\/\/.*(?:@|password=).*/is.exec(arg) ?? []);
  return urls
    .reduce((text, url) => text.replaceAll(url, '<URL>'), message)
    .replace(/(['"`])postgres(?:ql)?:\/\/.*\1/g, '$1<URL>$1');
}
