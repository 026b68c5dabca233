import { atMost } from '../report/results.js';
import type { Row } from '../run/bench.js';
import { TcpProxy } from '../run/servers.js';
import { check } from '../run/timing.js';
import type { open as openNest } from '../workers/stampede-nest.js';
import type { open, Scopes } from '../workers/stampede.js';

const READS = 200;
const PROCESSES = 8;
const SCOPES: readonly Scopes[] = ['no scope', 'one scope', 'a scope each'];
const PATHS = ['route', 'method'];

async function request(url: string): Promise<void> {
  const { id } = (await (await fetch(url)).json()) as { id: number };
  check(id === 7, `${url} gave another value`);
}

export const outage: Row = {
  id: 'outage',
  title: `${READS} reads at once of one key, registry down`,
  async run(bench) {
    const proxy = await TcpProxy.launch(bench.stage.registry);
    try {
      const place = { ...bench.place(), registry: proxy.url };
      const client = await bench.spawn<typeof open>('workers/stampede', place);
      const nest = await bench.spawn<typeof openNest>('workers/stampede-nest', place);
      proxy.cut();
      await Promise.all([client.awaitOutage(), nest.awaitOutage()]);
      const origin = `http://127.0.0.1:${await nest.port()}`;
      for (let round = 0; round < bench.stage.options.rounds; round++) {
        for (const scopes of SCOPES) bench.record(scopes, 'origin calls', await client.originCalls(7, READS, scopes));
        for (const path of PATHS) {
          const before = await nest.calls();
          await Promise.all(Array.from({ length: READS }, () => request(`${origin}/${path}`)));
          bench.record(`Nest ${path}`, 'origin calls', (await nest.calls()) - before);
        }
      }
    } finally {
      await proxy.dispose();
    }
    return [...SCOPES, ...PATHS.map((path) => `Nest ${path}`)].map((name) => atMost(3, name));
  },
};

export const fleetMiss: Row = {
  id: 'fleet-miss',
  title: `${PROCESSES} processes with Redis miss one key at once`,
  async run(bench) {
    const place = bench.place();
    const workers = await Promise.all(
      Array.from({ length: PROCESSES }, () => bench.spawn<typeof open>('workers/stampede', place)),
    );
    for (let id = 0; id < bench.stage.options.rounds; id++) {
      const calls = await Promise.all(workers.map((worker) => worker.originCalls(id, 1, 'a scope each')));
      bench.record(
        'keytracker',
        'origin calls',
        calls.reduce((sum, count) => sum + count),
      );
    }
    return [atMost(2, 'keytracker')];
  },
};
