import { atLeast } from '../report/results.js';
import type { Row } from '../run/bench.js';
import { launchProxy, programOf } from '../run/servers.js';
import { check } from '../run/timing.js';
import type { open } from '../workers/proxy.js';
import { valueOf } from '../workload.js';
import type { OpenLoad } from './nest.js';

export const proxyHit: Row = {
  id: 'proxy-hit',
  title: 'Proxy, hits over HTTP',
  async run(bench) {
    const client = await bench.spawn<OpenLoad>('peers/http-load', { body: JSON.stringify(valueOf(7)) });
    const place = bench.place();
    const behind = await bench.spawn<typeof open>('workers/proxy', place);
    const bare = await bench.spawn<typeof open>('workers/proxy', { ...place, gathers: true });
    const plain = await bench.spawn<typeof open>('workers/proxy', place);
    const origin = `http://127.0.0.1:${await behind.port()}`;
    const ours = await bench.spawn<typeof open>('workers/proxy', { ...place, origin }, 'keytracker');
    const turnOf = async (port: number) => {
      await client.load(port, bench.size(2000, 100));
      return async (length: number) => {
        const before = await behind.handled();
        const { answers, ms } = await client.load(port, length);
        const missed = (await behind.handled()) - before;
        check(missed === 0, `${missed} of ${answers} requests reached the origin`);
        return (answers * 1000) / ms;
      };
    };
    const varnish = programOf('varnishd') && (await launchProxy('varnishd', origin));
    if (!varnish) console.log('Varnish is not installed, so the row goes without it.');
    try {
      await bench.inSlices('requests/s', 800, {
        keytracker: await turnOf(await ours.port()),
        'node:http': await turnOf(await bare.port()),
        'node:http, answering at once': await turnOf(await plain.port()),
        ...(varnish && { Varnish: await turnOf(Number(new URL(varnish.url).port)) }),
      });
    } finally {
      if (varnish) await varnish.dispose();
    }
    return [atLeast(0.7, 'keytracker', 'node:http')];
  },
};
