import { atLeast } from '../report/results.js';
import type { Row } from '../run/bench.js';
import { until } from '../run/timing.js';
import type { Extra, open } from '../workers/committer.js';

const DATABASE = 'bench_app';
const TRANSACTIONS = { 'one update': 1, 'read, update, insert': 3 } as const;
const EXTRAS: Record<string, Extra> = {
  '': 'nothing',
  ' + select 1': 'round trip',
  ' + bare outbox': 'bare outbox',
  ' + invalidate()': 'invalidate()',
  ' + trigger': 'trigger',
};

export const outbox: Row = {
  id: 'outbox',
  title: "An app's commits with an invalidation in each, 32 at once",
  async run(bench) {
    const place = bench.place();
    await bench.database.query(`create database ${DATABASE}`);
    try {
      const url = Object.assign(new URL(place.registry), { pathname: DATABASE }).href;
      const setup = { ...place, url, floorSchema: bench.place().schema };
      const app = await bench.spawn<typeof open>('workers/committer', setup, 'keytracker');
      const swept = (): Promise<number> => bench.number(`select min(swept_through) from ${place.schema}.apps`);
      const turns: Record<string, (ms: number) => Promise<number>> = {};
      for (const [name, statements] of Object.entries(TRANSACTIONS)) {
        for (const [suffix, extra] of Object.entries(EXTRAS)) {
          turns[name + suffix] = async (ms) => {
            const { rate, position } = await app.commits(ms, statements, extra);
            // Or what is left of the sweep would slow the next turn, which may be the baseline's.
            await until('the sweep', async () => (await swept()) >= position);
            return rate;
          };
        }
      }
      await bench.inTurn('commits/s', 2000, turns);
    } finally {
      await bench.stopWorkers();
      await bench.database.query(`drop database ${DATABASE} with (force)`);
    }
    return Object.keys(TRANSACTIONS).flatMap((name) => [
      atLeast(0.8, `${name} + invalidate()`, name),
      atLeast(0.8, `${name} + trigger`, name),
    ]);
  },
};
