import type { ChainableCommander, Cluster, Redis } from 'ioredis';
import type { ConnectedDriver } from '../shared/store-driver.js';
import type { RedisConnection } from './redis-connection.js';

// pcall, because someone else may have put a list or a hash under the key.
const COMPARE_AND_DELETE =
  "if redis.pcall('GETRANGE', KEYS[1], 0, #ARGV[1] - 1) == ARGV[1] then return redis.call('UNLINK', KEYS[1]) end";

/** A batch costs one round trip. On a Cluster each command names one key, so none crosses slots. */
export class RedisDriver implements ConnectedDriver {
  readonly readsInOneCommand: boolean;
  readonly #connection: RedisConnection;
  readonly #client: Redis | Cluster;

  constructor(connection: RedisConnection) {
    this.#connection = connection;
    this.#client = connection.client;
    this.readsInOneCommand = !connection.client.isCluster;
  }

  /** MGET even for one key: where GET would fail on a key of another type, it reports none. */
  get(keys: readonly string[]): Promise<(string | null)[]> {
    const client = this.#client;
    if (!client.isCluster) return this.#send(() => client.mget(...keys));
    return this.#send(async () => (await Promise.all(keys.map((key) => client.mget(key)))).flat());
  }

  set(items: readonly { key: string; value: string; ttl: number }[]): Promise<unknown> {
    const [only] = items;
    if (items.length === 1) return this.#send(() => this.#client.set(only!.key, only!.value, 'PX', only!.ttl));
    return this.#sendEach(items, (redis, { key, value, ttl }) => redis.set(key, value, 'PX', ttl));
  }

  delete(keys: readonly string[]): Promise<unknown> {
    return this.#sendEach(keys, (redis, key) => redis.unlink(key));
  }

  compareAndDelete(items: readonly { key: string; valuePrefix: string }[]): Promise<unknown> {
    return this.#sendEach(items, (redis, { key, valuePrefix }) => redis.eval(COMPARE_AND_DELETE, 1, key, valuePrefix));
  }

  isStarting(): boolean {
    return this.#connection.isStarting;
  }

  onStall(): void {
    this.#connection.replace();
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  #sendEach<T>(
    items: readonly T[],
    command: (redis: Redis | Cluster | ChainableCommander, item: T) => unknown,
  ): Promise<unknown> {
    const client = this.#client;
    return this.#send(async () => {
      // ioredis refuses a Cluster pipeline that spans nodes. These commands still leave without waiting for each other.
      if (client.isCluster || items.length === 1) return Promise.all(items.map((item) => command(client, item)));
      const pipeline = client.pipeline();
      for (const item of items) command(pipeline, item);
      for (const [error] of (await pipeline.exec()) ?? []) if (error) throw error;
    });
  }

  /** The commands of concurrent requests leave in one system call, which costs more than all else in a hit. */
  #gather(): void {
    const { stream } = this.#client as Partial<Redis>;
    if (stream === undefined || stream.writableCorked > 0) return;
    stream.cork();
    process.nextTick(() => stream.uncork());
  }

  async #send<T>(commands: () => Promise<T>): Promise<T> {
    if (!this.#connection.isReady) await this.#connection.ready();
    this.#gather();
    try {
      return await commands();
    } catch (error) {
      throw this.#connection.withoutSecrets(error);
    }
  }
}
