import { setTimeout as sleep } from 'node:timers/promises';
import { attempt } from './answers.js';
import { Child, Random, range } from './borrowed.js';
import type { Statement } from './generate/values.js';
import { generateWrite } from './generate/writes.js';
import type { Assignment, Reading } from './worker.js';
import type { World } from './world.js';

const APPS = ['shop', 'shop', 'admin'];
const RACING_READS = 50;
/** How soon a write by another program is promised to arrive. */
const OUTSIDE_BOUND_MS = 2000;

export interface Tally {
  reads: number;
  hits: number;
  /** Reads whose answer the writes just before them had changed. */
  changed: number;
  writes: number;
}

export interface Match {
  readonly seed: number;
  readonly world: World;
  readonly registry: string;
  readonly workerPath: string;
  readonly rounds: number;
}

/**
 * In each round, processes write at once while all of them fill. As soon as the writes have resolved, each process makes
 * every read, and each answer is compared with the database's. Gives a report of the first that differs.
 */
export async function play(
  { seed, world, registry, workerPath, rounds }: Match,
  tally: Tally,
): Promise<string | undefined> {
  const random = new Random(seed, 'rounds');
  const workers = APPS.map(() => new Child(workerPath));
  const all = <T>(method: string, argument?: (index: number) => unknown): Promise<T[]> =>
    Promise.all(workers.map((worker, index) => worker.call(method, argument?.(index)) as Promise<T>));
  try {
    await all('open', (at): Assignment => ({
      app: `${APPS[at]}-${seed}`,
      registry,
      url: world.url,
      reads: world.reads,
    }));
    let before: string[] = [];
    for (const round of range(rounds)) {
      const writes = range(random.pick([1, 1, 2, 3])).map(() => generateWrite(random, world.tables));
      if (round === rounds - 1) {
        tally.writes += await attempt(world.client, writes.flat());
        await sleep(OUTSIDE_BOUND_MS);
      } else {
        // The first write makes misses, with whose fills the others race.
        const write = (statements: Statement[]) => random.pick(workers).call('write', statements) as Promise<number>;
        if (writes.length > 1) tally.writes += await write(writes[0]!);
        const racing = all('race', () => range(RACING_READS).map(() => random.below(world.reads.length)));
        for (const count of await Promise.all(writes.slice(writes.length > 1 ? 1 : 0).map(write)))
          tally.writes += count;
        await racing;
      }
      const readings = await all<Reading[]>('readAll');
      const answers = await world.answers();
      for (const [worker, own] of readings.entries()) {
        for (const [index, { answer, hit }] of own.entries()) {
          tally.reads++;
          if (hit) tally.hits++;
          if (round > 0 && answers[index] !== before[index]) tally.changed++;
          if (answer === answers[index]) continue;
          return [
            `${hit ? 'A hit' : 'A miss'} of process ${worker} in round ${round} differs from the database:`,
            show(world.reads[index]!),
            `It gave:\n${answer}\nThe database gives:\n${answers[index]}`,
            `The writes of that round:\n${writes.flat().map(show).join('\n')}`,
            `The schema:\n${world.ddl.join(';\n')}`,
          ].join('\n\n');
        }
      }
      before = answers;
    }
    await all('close');
    return undefined;
  } finally {
    await Promise.all(workers.map((worker) => worker.stop()));
  }
}

function show({ text, values }: Statement): string {
  return values.length === 0 ? text : `${text} -- ${JSON.stringify(values)}`;
}
