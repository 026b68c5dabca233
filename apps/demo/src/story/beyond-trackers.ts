import { setTimeout as sleep } from 'node:timers/promises';
import type { HttpClient } from './http.js';
import { check, say, type Step } from './step.js';

/** Requests each path, and returns it with its X-Cache. */
function sources(library: HttpClient, ...paths: string[]): Promise<string[]> {
  return Promise.all(paths.map(async (path) => `${path} ${(await library.get(path)).cache}`));
}

function invalidateKeys(library: HttpClient, pattern: string, options = {}): Promise<{ scheduleId?: string }> {
  return library.send('POST', '/admin/invalidations', { pattern, ...options });
}

/** Reads until the answer is no longer `old`, and returns the last one. It gives up after 200 reads. */
async function readUntilChanged<T>(read: () => Promise<T>, old: T): Promise<T> {
  let value = await read();
  for (let reads = 1; value === old && reads < 200; reads++) value = await sleep(50).then(read);
  return value;
}

export const BEYOND_TRACKERS: Step[] = [
  {
    title: 'A pattern drops the keys that match, now or at a set time',
    async play({ library }) {
      const [novels, poems, v3] = ['/v2/shelves/novels', '/v2/shelves/poems', '/v3/shelves/novels'];
      await sources(library, novels, poems, v3);
      say("invalidateKeys('/v2/*')");
      await invalidateKeys(library, '/v2/*');
      check('written before it', await sources(library, novels, poems), [`${novels} MISS`, `${poems} MISS`]);
      check('another prefix', await sources(library, v3), [`${v3} HIT`]);
      check('written after it', await sources(library, novels), [`${novels} HIT`]);

      say("invalidateKeys('/v3/*', { at: in an hour })");
      const { scheduleId } = await invalidateKeys(library, '/v3/*', { at: new Date(Date.now() + 3_600_000) });
      check('until then', await sources(library, v3), [`${v3} HIT`]);
      const { body: schedules } = await library.get<{ id: string }[]>('/admin/schedules');
      check('pending schedules for it', schedules.filter(({ id }) => id === scheduleId).length, 1);
      const { cancelled } = await library.send<{ cancelled: boolean }>('DELETE', `/admin/schedules/${scheduleId}`);
      check('cancelSchedule(id)', cancelled, true);

      say("invalidateKeys('/v3/*', { at: in half a second })");
      await invalidateKeys(library, '/v3/*', { at: new Date(Date.now() + 500) });
      await sleep(550);
      check('once the moment has come', await sources(library, v3), [`${v3} MISS`]);
    },
  },
  {
    title: 'Strict mode drops a key; reference mode also drops what was built from it',
    async play({ library }) {
      const build = async (path: string): Promise<string> => {
        const { body } = await library.get<string>(path);
        return `${path} has build ${/build.(\d+)/.exec(body)?.[1]}`;
      };
      const builds = async (): Promise<string[]> => [await build('/site.css'), await build('/home')];
      check('the page names its stylesheet', await builds(), ['/site.css has build 1', '/home has build 1']);

      say("invalidateKeys('/site.css')");
      await invalidateKeys(library, '/site.css');
      check('the page stays', await builds(), ['/site.css has build 2', '/home has build 1']);

      say("invalidateKeys('/site.css', { mode: 'reference' })");
      await invalidateKeys(library, '/site.css', { mode: 'reference' });
      check('the page follows', await builds(), ['/site.css has build 3', '/home has build 3']);
      check('an unrelated entry', await sources(library, '/v2/shelves/poems'), ['/v2/shelves/poems HIT']);
    },
  },
  {
    title: 'A rule turns a change request into an invalidation, with no code in the handler',
    async play({ library }) {
      const copies = async (book: number): Promise<string> => {
        const { body, cache } = await library.get<{ copies: number }>(`/copies?book=${book}`);
        return `${body.copies} ${cache}`;
      };
      await Promise.all([copies(7), copies(8)]);
      check('copies of book 7', await copies(7), '50 HIT');

      say('POST /loans?book=7 fires the rule "borrow", which drops /copies?book=$1');
      await library.send('POST', '/loans?book=7');
      check('copies of book 7', await copies(7), '49 MISS');
      check('copies of book 8', await copies(8), '50 HIT');
    },
  },
  {
    title: 'A source that never tells is checked by chance, and a difference is reported as drift',
    async play({ library }) {
      const postage = async (): Promise<number> =>
        (await library.get<{ postage: number }>('/shop/postage')).body.postage;
      const began = Date.now();
      check("postage, cached with minTtl: '1s', ttl: '1h', refreshProbability: 1/3", await postage(), 4);

      say('the supplier raises it and invalidates nothing; the demo keeps reading');
      await library.send('PUT', '/supplier', { postage: 5 });
      check('a read refetched, long before ttl', await readUntilChanged(postage, 4), 5);
      check('and not before minTtl', Date.now() - began >= 1000, true);
      check('drift events', (await library.get<string[]>('/admin/drift')).body, ['/shop/postage']);
    },
  },
  {
    title: 'Grace lets an expired entry serve, and never an invalidated one',
    async play({ library }) {
      const days = async (): Promise<number> => (await library.get<{ days: number }>('/shop/delivery')).body.days;
      check('delivery days, cached with staleWhileRevalidate and staleIfError', await days(), 2);

      say('the supplier slows to 3 days, and the entry expires');
      await library.send('PUT', '/supplier', { deliveryDays: 3 });
      await sleep(550);
      check('the old value serves while one refill runs', await days(), 2);
      check('and then the new one', await readUntilChanged(days, 2), 3);

      say('the supplier goes down, and the entry expires');
      await library.send('PUT', '/supplier', { down: true });
      await sleep(550);
      check('the old value still serves', await days(), 3);

      say("invalidateKeys('/shop/delivery')");
      await invalidateKeys(library, '/shop/delivery');
      check("now the supplier's error comes through", (await library.get('/shop/delivery')).status, 503);
      await library.send('PUT', '/supplier', { down: false });
    },
  },
];
