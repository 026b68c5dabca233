import { attempt, type Store } from '@keytracker/core';
import type { Cluster, Redis } from 'ioredis';
import { sharedStore, type SharedStoreOptions } from '../shared/shared-store.js';
import { RedisConnection } from './redis-connection.js';
import { RedisDriver } from './redis-driver.js';

export type RedisStoreOptions = SharedStoreOptions;

/**
 * Keeps entries in Redis, where all processes of an app share them. Given a URL, each client opens one connection and
 * closes it. An ioredis `Redis` or `Cluster` of your own is never closed.
 */
export function redisStore(connection: string | Redis | Cluster, options: RedisStoreOptions = {}): Store {
  checkConnection(connection);
  return sharedStore('redis', options, (context) => {
    return new RedisDriver(new RedisConnection(connection, (error) => context.report('connection', error)));
  });
}

/** The messages never quote the argument, which may hold a password. */
function checkConnection(connection: string | Redis | Cluster | undefined): void {
  if (typeof connection === 'string') {
    if (attempt(() => isRedisUrl(connection))) return;
    throw new TypeError(
      'redisStore: the URL must look like redis://user:password@host:6379/0 or start with rediss://, ' +
        'with special characters in the password percent-encoded',
    );
  }
  if (typeof connection?.mget === 'function' && typeof connection.status === 'string') return;
  const got = connection === undefined || connection === null ? connection : `another ${typeof connection}`;
  throw new TypeError(`redisStore needs a URL, or a Redis or Cluster from ioredis; got ${got}`);
}

/** Throws for no URL at all, and on a stray %, as ioredis would later. */
function isRedisUrl(text: string): boolean {
  const { hostname, pathname, username, password, hash } = new URL(text);
  decodeURIComponent(`${username}:${password}`);
  return /^rediss?:\/\//.test(text) && hostname !== '' && /^\/?\d*$/.test(pathname) && hash === '';
}
