import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { PostgresServer } from './borrowed.js';
import { play, type Tally } from './rounds.js';
import { World } from './world.js';

/** With fewer, a cache that stores little, or writes that change little, would pass. */
const FEWEST = { hits: 0.4, changed: 0.01 };

function usage(safeguards: readonly string[]): string {
  return `Usage: npm run differential -- [options]

  --seed <number>    of the first schema; each further one has the next (default: a random one)
  --reads <number>   goes on to further schemas until this many reads are compared (default: one schema)
  --rounds <number>  of writes on each schema, with 600 reads after each (default: 60)
  --without <name>   takes a safeguard out of the SDK: ${safeguards.join(', ')}`;
}

/** Gives the exit code. */
export async function main(
  args: string[],
  safeguards: readonly string[],
  bundleWorker: (without: string | undefined) => Promise<string>,
): Promise<number> {
  const text = { type: 'string' } as const;
  const options = { seed: text, reads: text, rounds: text, without: text, help: { type: 'boolean' } } as const;
  const { values } = parseArgs({ args, options });
  if (values.help) {
    console.log(usage(safeguards));
    return 0;
  }
  if (values.without !== undefined && !safeguards.includes(values.without)) {
    throw new Error(`--without must be one of ${safeguards.join(', ')}; got ${JSON.stringify(values.without)}`);
  }
  const first = wholeNumber('seed', values.seed ?? String(randomInt(2 ** 31)), 0);
  const reads = wholeNumber('reads', values.reads ?? '1', 1);
  const rounds = wholeNumber('rounds', values.rounds ?? '60', 1);

  const workerPath = await bundleWorker(values.without);
  const server = await PostgresServer.launch({ settings: { deadlock_timeout: '50ms', jit: 'off' } });
  const tally: Tally = { reads: 0, hits: 0, changed: 0, writes: 0 };
  try {
    for (let seed = first; tally.reads < reads; seed++) {
      const world = await World.create(server.url, seed);
      const match = { seed, world, registry: server.url, workerPath, rounds };
      const difference = await play(match, tally).finally(() => world.client.end());
      if (difference !== undefined) return await report(`${difference}\n\nFAILED: a stale read (seed ${seed})`, 1);
      console.log(`After seed ${seed}: ${summary(tally)}`);
    }
  } finally {
    await server.dispose();
  }
  const telling = tally.hits >= FEWEST.hits * tally.reads && tally.changed >= FEWEST.changed * tally.reads;
  if (!telling) return report('INCONCLUSIVE: too few hits, or too few answers that changed', 2);
  return report(`PASSED: no stale read in ${tally.reads}`, 0);
}

function summary({ reads, hits, changed, writes }: Tally): string {
  return `${reads} reads, ${hits} hits, ${changed} with a new answer, ${writes} statements of writers`;
}

/** The process exits next, which would cut off what a pipe has not taken yet. */
function report(text: string, code: number): Promise<number> {
  return new Promise((resolve) => process.stdout.write(`${text}\n`, () => resolve(code)));
}

function wholeNumber(flag: string, text: string, least: number): number {
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new Error(`--${flag} must be a whole number from ${least}; got ${JSON.stringify(text)}`);
}
