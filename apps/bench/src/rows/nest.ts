import { atLeast } from '../report/results.js';
import type { Row } from '../run/bench.js';
import { check } from '../run/timing.js';
import type { Flavour, open } from '../workers/nest.js';
import { valueOf } from '../workload.js';

export type OpenLoad = (setup: { body: string }) => Promise<{
  load(port: number, ms: number): Promise<{ answers: number; ms: number }>;
}>;

function nestRow(id: string, title: string, ours: Flavour, [rival, theirs]: [string, Flavour], ratio: number): Row {
  return {
    id,
    title,
    async run(bench) {
      const client = await bench.spawn<OpenLoad>('peers/http-load', { body: JSON.stringify(valueOf(7)) });
      const turnOf = async (flavour: Flavour, profileAs?: string) => {
        const app = await bench.spawn<typeof open>('workers/nest', { ...bench.place(), flavour }, profileAs);
        const port = await app.port();
        await client.load(port, bench.size(5000, 100));
        return async (length: number) => {
          const before = await app.handled();
          const { answers, ms } = await client.load(port, length);
          const handled = (await app.handled()) - before;
          check(
            ours === 'cached' ? handled === 0 : handled >= answers,
            `${flavour}: ${handled} of ${answers} requests reached the handler`,
          );
          return (answers * 1000) / ms;
        };
      };
      await bench.inTurn('requests/s', 800, {
        keytracker: await turnOf(ours, 'keytracker'),
        [rival]: await turnOf(theirs),
        // The module speeds Express itself up. This tells that gain from the cache's own.
        ...(ours === 'cached' && { [`${rival}, module loaded`]: await turnOf('interceptor and module') }),
      });
      return [atLeast(ratio, 'keytracker', rival)];
    },
  };
}

export const nestHit = nestRow(
  'nest-hit',
  'Nest route, hits over HTTP',
  'cached',
  ['CacheInterceptor', 'interceptor'],
  1.2,
);
export const nestPlain = nestRow('nest-plain', 'Nest route that uses no cache', 'module', ['no module', 'plain'], 0.9);
