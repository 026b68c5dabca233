import { afterEach, expect, test } from '@jest/globals';
import { purgeVarnish } from 'keytracker/http';
import { Book, eventually, useOrganization, User, Users } from '../support/organization.js';
import { describeBehind, launchProxy } from '../support/reverse-proxies.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { serveTracked } from './servers.js';

const organization = useOrganization();
const running: { dispose(): Promise<void> }[] = [];
afterEach(() => Promise.all(running.splice(0).map((part) => part.dispose())));

const PAGES = ['/users/1', '/users/2', '/books/1', '/books/12?tag=cr%C3%A8me', '/books/2/cover.png'];

describeBehind('varnishd', () => {
  test('the shipped VCL and subscriber purge by tag, key, pattern and flush, and catch up after an outage', async () => {
    const cache = await organization.open();
    let count = 0;
    const origin = await serveTracked(cache, { cdn: 'Surrogate-Key' }, ({ url }, response) => {
      const [, kind, id] = /^\/(\w+)\/(\d+)/.exec(url!) ?? [];
      if (kind !== undefined) (kind === 'users' ? User : Book)(id);
      response.setHeader('Cache-Control', 'max-age=600');
      return ++count;
    });
    const varnish = await launchProxy('varnishd', origin, 'docs/examples/keytracker.vcl');
    const link = await TcpProxy.launch(varnish.purgeUrl);
    running.push(varnish, link);
    const read = (path: string) => fetch(varnish.url + path).then((response) => response.text());
    const readAll = () => Promise.all(PAGES.map(read));

    /** Purges come in order, so all that were before this one are done when it is. */
    async function settle() {
      const marker = `/books/${9000 + count}`;
      const before = await read(marker);
      await cache.delete(marker);
      await eventually(async () => expect(await read(marker)).not.toBe(before));
    }
    async function purgedBy(invalidate: () => Promise<unknown>) {
      const before = await readAll();
      expect(await readAll()).toEqual(before);
      await invalidate();
      await settle();
      return (await readAll()).flatMap((text, index) => (text === before[index] ? [] : [index]));
    }

    purgeVarnish(cache, { url: link.url, batchSize: 1000, requestsPerSecond: 1000 });
    await settle();
    await settle();
    expect(await purgedBy(() => cache.invalidate(User(1)))).toEqual([0]);
    expect(await purgedBy(() => cache.invalidate(Users()))).toEqual([0, 1]);
    const many = Array.from({ length: 600 }, (_, n) => Book(601 - n));
    expect(await purgedBy(() => cache.invalidate(many))).toEqual([3, 4]);
    expect(await purgedBy(() => cache.delete(['/books/1', 'session:1', `/"a b" && ${'é'.repeat(3000)}`]))).toEqual([2]);
    expect(await purgedBy(() => cache.invalidateKeys(['/books/*.png', '/users/2']))).toEqual([1, 4]);
    expect(await purgedBy(() => cache.invalidateKeys('/*tag=crème'))).toEqual([3]);
    expect(organization.warnings).toEqual([]);

    const duringOutage = async () => {
      const before = await readAll();
      link.cut();
      await cache.invalidate(User(2));
      await eventually(() => expect(organization.warnings.join()).toContain('Varnish cannot be reached'));
      await cache.invalidateKeys('/books/1*');
      expect(await readAll()).toEqual(before);
      link.heal();
    };
    expect(await purgedBy(duringOutage)).toEqual([1, 2, 3]);
    for (const wide of [
      () => cache.flush(),
      () => cache.invalidateKeys('rates:*'),
      () => cache.invalidateKeys('/site.css', { mode: 'reference' }),
    ]) {
      expect(await purgedBy(wide)).toEqual([0, 1, 2, 3, 4]);
    }

    const { headers } = await fetch(varnish.url + PAGES[0]);
    expect([headers.get('surrogate-key'), headers.get('keytracker-url')]).toEqual([null, null]);
    const cached = await readAll();
    purgeVarnish(cache, { url: varnish.url });
    await eventually(() => expect(organization.warnings.join()).toContain('not from keytracker.vcl'));
    expect(await readAll()).toEqual(cached);
  });
});
