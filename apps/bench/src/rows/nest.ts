import { atLeast } from '../report/results.js';
import type { Row } from '../run/bench.js';
import { check } from '../run/timing.js';
import type { Flavour, open } from '../workers/nest.js';
import { valueOf } from '../workload.js';

export type OpenLoad = (setup: { body: string }) => Promise<{
  load(port: number, ms: number): Promise<{ answers: number; ms: number }>;
}>;

/** `flavours` begins with ours and its rival. Each runs on this Node, and on Node 24. */
function nestRow(id: string, title: string, flavours: Record<string, Flavour>, ratio: number): Row {
  return {
    id,
    title,
    async run(bench) {
      const client = await bench.spawn<OpenLoad>('peers/http-load', { body: JSON.stringify(valueOf(7)) });
      const turnOf = async (flavour: Flavour, name: string, node: string | undefined) => {
        const isOurs = name.startsWith('keytracker');
        const app = await bench.spawn<typeof open>(
          'workers/nest',
          { ...bench.place(), flavour },
          isOurs ? name : undefined,
          node,
        );
        const port = await app.port();
        await client.load(port, bench.size(1000, 100));
        return async (length: number) => {
          const before = await app.handled();
          const { answers, ms } = await client.load(port, length);
          const handled = (await app.handled()) - before;
          check(
            flavours.keytracker === 'cached' ? handled === 0 : handled >= answers,
            `${flavour}: ${handled} of ${answers} requests reached the handler`,
          );
          return (answers * 1000) / ms;
        };
      };
      const targets = [];
      for (const [suffix, node] of [[''], [', Node 24', bench.stage.node24]]) {
        const turns: Parameters<typeof bench.inTurn>[2] = {};
        for (const [name, flavour] of Object.entries(flavours)) {
          turns[name + suffix] = await bench.several(() => turnOf(flavour, name + suffix, node));
        }
        await bench.inSlices('requests/s', 900, turns);
        const [ours, rival] = Object.keys(turns);
        targets.push(atLeast(ratio, ours!, rival!));
      }
      return targets;
    },
  };
}

export const nestHit = nestRow(
  'nest-hit',
  'Nest route, hits over HTTP',
  { keytracker: 'cached', CacheInterceptor: 'interceptor' },
  1.2,
);
export const nestPlain = nestRow(
  'nest-plain',
  'Nest route that uses no cache',
  { keytracker: 'module', 'no module': 'plain', 'a bare scope': 'scoped' },
  0.95,
);
