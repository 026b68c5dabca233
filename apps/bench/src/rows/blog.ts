import type { Caching } from '@blog/app';
import { atLeast } from '../report/results.js';
import type { Row } from '../run/bench.js';
import type { open as openLoad } from '../workers/blog-load.js';
import type { open as openBlog } from '../workers/blog.js';

const NAMES = { 'from SQL': 'cached from SQL', 'by hand': 'tagged by hand', none: 'no cache' };

function blogRow(id: string, oneWriteIn: number): Row {
  return {
    id,
    title: `A blog on TypeORM with only @Cached, one request in ${oneWriteIn} a write`,
    async run(bench) {
      const databases: string[] = [];
      const hitRates = new Map<Caching, number[]>();
      async function turnOf(caching: Caching): Promise<(ms: number) => Promise<number>> {
        const place = bench.place();
        const database = `${place.schema}_blog`;
        await bench.database.query(`create database ${database}`);
        databases.push(database);
        const url = Object.assign(new URL(place.registry), { pathname: database }).href;
        const profileAs = caching === 'from SQL' ? 'keytracker' : undefined;
        const app = await bench.spawn<typeof openBlog>('workers/blog', { ...place, url, caching }, profileAs);
        const client = await bench.spawn<typeof openLoad>('workers/blog-load', { url: await app.url(), oneWriteIn });
        // Until the popular pages are cached, and TypeORM is compiled.
        await client.load(bench.size(5000, 100));
        hitRates.set(caching, []);
        return async (ms) => {
          const { rate, hitRate } = await client.load(ms);
          hitRates.get(caching)!.push(hitRate);
          return rate;
        };
      }

      try {
        await bench.inTurn('requests/s', 2000, {
          [NAMES['from SQL']]: await turnOf('from SQL'),
          [NAMES['by hand']]: await turnOf('by hand'),
          [NAMES.none]: await turnOf('none'),
        });
      } finally {
        await bench.stopWorkers();
        for (const database of databases) await bench.database.query(`drop database ${database} with (force)`);
      }
      for (const caching of ['from SQL', 'by hand'] as const) {
        bench.record(`hits, ${NAMES[caching]}`, '% of reads', ...hitRates.get(caching)!.slice(1));
      }
      return [
        atLeast(1, NAMES['from SQL'], NAMES.none),
        atLeast(0.8, `hits, ${NAMES['from SQL']}`, `hits, ${NAMES['by hand']}`),
      ];
    },
  };
}

export const blog = blogRow('blog', 20);
export const quietBlog = blogRow('quiet-blog', 200);
