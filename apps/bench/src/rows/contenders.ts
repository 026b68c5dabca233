import type { Bench, Remote } from '../run/bench.js';
import type { open } from '../workers/cache.js';
import type { Setup } from '../workload.js';

export type Worker = Remote<typeof open>;
export type Entrant = Omit<Setup, 'registry' | 'redis' | 'schema' | 'tiers'>;

export const KEYTRACKER = { library: 'contenders/keytracker' };
export const BARE = { library: 'contenders/bare' };
export const FLOOR = { library: 'contenders/floor' };
export const LIBRARIES: Record<string, Entrant> = {
  keytracker: KEYTRACKER,
  bentocache: { library: 'peers/bentocache' },
  cacheable: { library: 'peers/cacheable' },
  'cache-manager': { library: 'peers/cache-manager' },
};

export function spawnCache(bench: Bench, setup: Setup, entries = 0, profileAs?: string): Promise<Worker> {
  return bench.spawn<typeof open>('workers/cache', { ...setup, entries }, profileAs);
}

/** Starts a process for each entrant, and gives a function that makes their turns. */
export async function enter(
  bench: Bench,
  entrants: Record<string, Entrant>,
  common: Pick<Setup, 'tiers' | 'shared'>,
  entries = 0,
) {
  const workers = await Promise.all(
    Object.entries(entrants).map(async ([name, entrant]) => {
      const setup = { ...bench.place(), ...common, ...entrant };
      return [name, await spawnCache(bench, setup, entries, name === 'keytracker' ? name : undefined)] as const;
    }),
  );
  return (turn: (worker: Worker, ms: number, name: string) => Promise<number>) =>
    Object.fromEntries(workers.map(([name, worker]) => [name, (ms: number) => turn(worker, ms, name)]));
}
