import { afterEach, beforeEach } from '@jest/globals';
import { currentFrame } from '@keytracker/core';
import type { KeyTrackerOptions } from 'keytracker';
import pg from 'pg';
import { Delivery, type DeliveryOptions } from '../../libs/pg/src/delivery/delivery.js';
import type { Coverage } from '../../libs/pg/src/tags/coverage.js';
import { eventually, useOrganization } from '../support/organization.js';
import { createDatabase } from '../support/postgres.js';

export const PEOPLE = `
  create table people (id int primary key, email text unique, name text);
  insert into people values (1, 'a@example.com', 'A'), (2, 'b@example.com', 'B')`;

/** A database for each test, with a connection that stands for another program, and apps that deliver its changes. */
export function useShop() {
  const organization = useOrganization();
  let cleanups: (() => Promise<unknown>)[] = [];
  const shop = {
    organization,
    url: '',
    client: undefined as unknown as pg.Client,
    sql: async (text: string, values?: unknown[]) => (await shop.client.query(text, values)).rows,
    async connect(url = shop.url) {
      const client = new pg.Client(url);
      await client.connect();
      cleanups.push(() => client.end());
      return client;
    },
    async track(options: Partial<DeliveryOptions> = {}, client: Partial<KeyTrackerOptions> = {}) {
      const cache = await organization.open(client);
      let coverage: Coverage = new Map();
      const delivery = await Delivery.start(cache, { url: shop.url, name: 'shop', ...options }, async (schema) => {
        coverage = schema.coverage;
      });
      return {
        cache,
        delivery,
        async coverOf(table: string) {
          const [{ oid }] = await shop.sql('select $1::regclass::oid as oid', [table]);
          return coverage.get(oid);
        },
        /** Caches each tag under its own name, as a read would. */
        hold: (...ids: string[]) =>
          eventually(async () => {
            await delivery.flush();
            if (!delivery.isCurrent()) throw new Error('The catalog is not current');
            for (const id of ids) {
              await cache.getOrSet(id, () => {
                currentFrame()!.tag([id, `${delivery.name}()`].map((tag) => ({ id: tag, filter: undefined })));
                return 'held';
              });
              if (!(await cache.has(id))) throw new Error(`${id} was not stored`);
            }
          }),
      };
    },
  };
  beforeEach(async () => {
    shop.url = await createDatabase();
    shop.client = await shop.connect();
  });
  afterEach(async () => {
    await Promise.all(cleanups.map((cleanup) => cleanup()));
    cleanups = [];
  });
  return shop;
}
