import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { FAULT_NAMES, type FaultName } from './run/faults.js';

export interface Options {
  readonly seed: number;
  readonly reads: number;
  readonly durationMs: number;
  readonly faults: readonly FaultName[];
  readonly without: string | undefined;
  readonly released: boolean;
  readonly mixed: boolean;
  readonly cluster: boolean;
  readonly history: string | undefined;
}

export function usage(safeguards: readonly string[]): string {
  return `Usage: npm run consistency -- [options]

The run ends once every fault has struck, and --reads and --duration are both reached.

  --seed <number>      decides the schedule of faults (default: a random one)
  --reads <number>     at least this many reads
  --duration <time>    at least this long, such as 90s or 5m
  --faults <list>      all (the default), none, or some of these with commas between:
                       ${FAULT_NAMES.join(', ')}
  --without <name>     takes a safeguard out of the SDK, and stops at the first stale read: ${safeguards.join(', ')}
  --cluster            uses a Redis Cluster of three nodes
  --mixed              two of the processes run the released version, and change version when they restart
  --released           runs the released version of the SDK, and stops once each of its known hazards has shown
  --history <folder>   keeps the recorded history in this new folder`;
}

/** `undefined` for `--help`. */
export function parseOptions(args: string[], safeguards: readonly string[]): Options | undefined {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    args,
    options: {
      seed: text,
      reads: text,
      duration: text,
      faults: text,
      without: text,
      history: text,
      released: { type: 'boolean' },
      mixed: { type: 'boolean' },
      cluster: { type: 'boolean' },
      help: { type: 'boolean' },
    },
  });
  if (values.help) return undefined;
  if (values.without !== undefined && !safeguards.includes(values.without)) {
    throw refusal('without', `one of ${safeguards.join(', ')}`, values.without);
  }
  if (values.released && values.without !== undefined) throw new Error('--released and --without do not go together');
  if (values.released && values.faults === undefined) values.faults = 'none';
  return {
    seed: values.seed === undefined ? randomInt(2 ** 31) : toWholeNumber('seed', values.seed),
    reads: toWholeNumber('reads', values.reads ?? '0'),
    durationMs: toMilliseconds(values.duration ?? '0s'),
    faults: toFaults(values.faults ?? 'all'),
    without: values.without,
    released: values.released === true,
    mixed: values.mixed === true,
    cluster: values.cluster === true,
    history: values.history,
  };
}

function toWholeNumber(flag: string, text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw refusal(flag, 'a whole number', text);
}

function toMilliseconds(text: string): number {
  const [, amount, unit] = /^(\d{1,9})([smh])$/.exec(text) ?? [];
  if (unit === undefined) throw refusal('duration', 'a time such as 90s, 5m or 1h', text);
  return Number(amount) * 1000 * 60 ** 'smh'.indexOf(unit);
}

function toFaults(text: string): FaultName[] {
  if (text === 'none') return [];
  const names = text === 'all' ? FAULT_NAMES : [...new Set(text.split(','))];
  const unknown = names.find((name) => !(FAULT_NAMES as string[]).includes(name));
  if (unknown !== undefined) throw refusal('faults', `all, none, or some of ${FAULT_NAMES.join(', ')}`, unknown);
  if (!names.includes('pgbouncer') || ['pgbouncer', '/usr/sbin/pgbouncer'].some(isInstalled))
    return names as FaultName[];
  if (text !== 'all' || process.env.KEYTRACKER_NO_SKIP === '1') throw new Error('pgbouncer is not installed');
  console.log('Skipping the fault pgbouncer: it is not installed.');
  return FAULT_NAMES.filter((name) => name !== 'pgbouncer');
}

export function isInstalled(program: string): boolean {
  return spawnSync(program, ['--version']).status === 0;
}

function refusal(flag: string, expected: string, got: string): Error {
  return new Error(`--${flag} must be ${expected}; got ${JSON.stringify(got)}`);
}
