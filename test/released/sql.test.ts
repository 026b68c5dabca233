import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, test } from '@jest/globals';
import { createKeyTracker } from 'keytracker';
import { trackRequests } from 'keytracker/http';
import { trackSql } from 'keytracker/pg';
import { redisStore } from 'keytracker/redis';
import pg from 'pg';
import { FILL_PEOPLE, NAME_OF, PEOPLE, RENAME } from '../pg/shop.js';
import { eventually } from '../support/organization.js';
import { createDatabase } from '../support/postgres.js';
import { describeWithRelease, useVersions } from './versions.js';

describeWithRelease('the release beside a process that tracks SQL', () => {
  const fleet = useVersions()();

  test('follows its tags through Redis and the header, and stops serving them once nobody delivers', async () => {
    const [released, url] = await Promise.all([fleet.start('released'), createDatabase()]);
    const pool = new pg.Pool({ connectionString: url });
    await pool.query(`${PEOPLE}; ${FILL_PEOPLE}`);
    const stores = [redisStore(fleet.redis, { timeout: '10s' })];
    const cache = await createKeyTracker({ app: 'books', registry: fleet.registry, stores });
    const user = (id: number) =>
      cache.getOrSet(`/users/${id}`, async () => (await pool.query(NAME_OF, [id])).rows[0].name);
    const track = trackRequests(cache, { trackers: true });
    const server = createServer((request, response) =>
      track(request, response, async () => response.end(await user(Number(request.url.split('/')[1])))),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const cached = (id: number) => released.client('getMany', [`/users/${id}`, `/pages/${id}`, `/greetings/${id}`]);
    const hold = async (id: number) => {
      await released.greeting(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, id, 'unused');
      if (await released.client('has', `/users/${id}`)) await released.page(id, 'missed');
      expect(await cached(id)).toEqual(Array(3).fill(`old ${id}`));
    };
    const nothing = [undefined, undefined, undefined];
    try {
      const tracking = await trackSql(cache, { url });
      const afterWrites = [];
      let id = 0;
      // A busy machine may let the deadline pass, which drops everything.
      await eventually(async () => {
        id += 2;
        await Promise.all([hold(id), hold(id + 1)]);
        await pool.query(RENAME, [id, 'new']);
        afterWrites.push(...(await cached(id)));
        expect(await cached(id + 1)).toEqual(Array(3).fill(`old ${id + 1}`));
      });
      expect(new Set(afterWrites)).toEqual(new Set([undefined]));

      await tracking.close();
      await eventually(async () => expect(await cached(id + 1)).toEqual(nothing));
      expect(await released.warnings()).toEqual([]);
    } finally {
      server.close();
      await Promise.all([cache.close(), pool.end()]);
    }
  });
});
