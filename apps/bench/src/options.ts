import { resolve } from 'node:path';
import { parseArgs } from 'node:util';

export interface Options {
  only: string[];
  rounds: number;
  quick: boolean;
  profile: boolean;
  publish: boolean;
  from: string | undefined;
  out: string;
  help: boolean;
}

export const USAGE = `npm run bench -- [options]

  --only <row>[,<row>]  Runs only these rows
  --rounds <n>          Turns for each contender (default 5)
  --quick               Tiny sizes and one round: shows that it works, not how fast
  --profile             Writes a .cpuprofile of keytracker's process, and prints its 20 hottest functions
  --publish             Writes the table in docs/internals/benchmark.md, its chart and its data files
  --from <file>         Takes the results of an earlier run instead of measuring
  --out <folder>        For results.json and profiles (default apps/bench/results)`;

export function parseOptions(args: string[], rows: readonly string[]): Options {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean', default: false }] as const;
  const { values } = parseArgs({
    args,
    options: { only: text, rounds: text, from: text, out: text, quick: flag, profile: flag, publish: flag, help: flag },
  });
  const only = values.only?.split(',') ?? [...rows];
  const unknown = only.find((id) => !rows.includes(id));
  if (unknown !== undefined)
    throw new Error(`There is no row ${JSON.stringify(unknown)}. The rows are ${rows.join(', ')}`);
  const rounds = Number(values.rounds ?? (values.quick ? 1 : 5));
  if (!Number.isInteger(rounds) || rounds < 1 || rounds > 100) {
    throw new Error(`--rounds must be a whole number from 1 to 100; got ${JSON.stringify(values.rounds)}`);
  }
  if (values.publish && (values.quick || values.profile || values.only !== undefined)) {
    throw new Error('--publish needs a whole run, without --quick, --profile or --only');
  }
  const given = (path: string | undefined) => path && resolve(process.env.INIT_CWD ?? '.', path);
  return { ...values, only, rounds, from: given(values.from), out: given(values.out) ?? resolve('apps/bench/results') };
}
