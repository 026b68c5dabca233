import { setTimeout as sleep } from 'node:timers/promises';
import { atLeast, atMost } from '../report/results.js';
import { figure } from '../report/tables.js';
import type { Row } from '../run/bench.js';
import { check, now } from '../run/timing.js';
import type { open as openBounded } from '../workers/bounded.js';
import type { open } from '../workers/heap.js';

export const heap: Row = {
  id: 'heap',
  title: 'Memory for each entry',
  async run(bench) {
    const worker = await bench.spawn<typeof open>('workers/heap', { ...bench.place(), work: 'hoard' }, 'keytracker');
    const sizes = [bench.size(100_000, 2000), bench.size(1_000_000, 20_000)] as const;
    const nameOf = (size: number) => `${figure(size)} entries`;
    const empty = await worker.heapBytes();
    for (const size of sizes) {
      await worker.growTo(size);
      bench.record(nameOf(size), 'bytes an entry', ((await worker.heapBytes()) - empty) / size);
    }
    return [atMost(1.25, nameOf(sizes[1]), nameOf(sizes[0]))];
  },
};

export const maxBytes: Row = {
  id: 'max-bytes',
  title: 'Heap of a full memory store ÷ maxBytes',
  async run(bench) {
    const bound = bench.size(32, 2) * 2 ** 20;
    const spawn = () => bench.spawn<typeof openBounded>('workers/bounded', bench.place());
    const ratios: number[] = [];
    for (const shape of await (await spawn()).shapes()) {
      ratios.push((await (await spawn()).overfill(shape, bound)) / bound);
      bench.record(shape, 'of maxBytes', ratios.at(-1)!);
      await bench.stopWorkers();
    }
    bench.record('largest of the shapes', 'of maxBytes', Math.max(...ratios));
    bench.record('smallest of the shapes', 'of maxBytes', Math.min(...ratios));
    return [atMost(1.25, 'largest of the shapes'), atLeast(0.75, 'smallest of the shapes')];
  },
};

const LEVELLING = ['entries', 'links', 'log', 'history', 'waits'];
/** Too few rows for a ratio, and a fixed 65,536 slots that this run does not fill. */
const ONLY_SHOWN = ['members', 'former_entries'];

export const churn: Row = {
  id: 'churn',
  title: 'Steady churn',
  async run(bench) {
    const place = bench.place();
    const worker = await bench.spawn<typeof open>('workers/heap', { ...place, work: 'churn' }, 'keytracker');
    const ms = bench.size(48_000, 6000);
    const start = now();
    // The first half is left out: the history takes 20 s to reach its 100,000 rows.
    async function watch(): Promise<void> {
      await sleep(ms / 2);
      for (const [quarter, end] of [
        ['third', 0.75],
        ['last', 1],
      ] as const) {
        do {
          bench.record(`heap, ${quarter} quarter`, 'MiB', (await worker.heapBytes()) / 2 ** 20);
          for (const table of [...LEVELLING, ...ONLY_SHOWN]) {
            bench.record(
              `${table}, ${quarter} quarter`,
              'rows',
              await bench.number(`select count(*) from ${place.schema}.${table}`),
            );
          }
          // Out of step with the sweeper, so that samples fall all over its sawtooth.
          await sleep(570);
        } while (now() < start + ms * end);
      }
    }
    const [{ written, writes, position }] = await Promise.all([worker.churn(ms, bench.size(100, 5)), watch()]);
    check(writes >= 0.9 * written, `Only ${writes} of ${written} writes were stored`);
    bench.series.sort((a, b) => a.name.split(',')[0]!.localeCompare(b.name.split(',')[0]!));
    bench.record('written in all', 'entries', writes);
    bench.record('invalidated in all', 'trackers', position);
    // Steady growth from nothing would give 1.4.
    return ['heap', ...LEVELLING].map((name) => atMost(1.15, `${name}, last quarter`, `${name}, third quarter`));
  },
};
