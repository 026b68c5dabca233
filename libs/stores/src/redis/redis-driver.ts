import { messageOf } from '@keytracker/core';
import type { Cluster, Redis } from 'ioredis';
import type { ConnectedDriver, StoredWrite } from '../shared/store-driver.js';
import type { RedisConnection } from './redis-connection.js';

// pcall, because someone else may have put a list or a hash under the key.
const DELETE_WRITE = `
for _, prefix in ipairs(ARGV) do
  local head = redis.pcall('GETRANGE', KEYS[1], 0, #prefix - 1)
  if head == prefix then return redis.call('UNLINK', KEYS[1]) end
  if type(head) == 'table' and not head.err:find('WRONGTYPE') then return head end
end`;

/** How an ACL, `rename-command` or a proxy refuses a command. Each provider words it differently, after `ERR`. */
const REFUSED = /^(?:NOPERM|ERR) /;
const REDIRECTED = /^(?:MOVED|ASK) /;

type Client = Redis | Cluster;

/** A batch costs one round trip. On a Cluster each command names one key, so none crosses slots. */
export class RedisDriver implements ConnectedDriver {
  readonly #connection: RedisConnection;
  /** The server has refused a command for spanning slots. It may be a Cluster's only node, or a proxy. */
  #hasSlots = false;
  #runsScripts = true;
  #readsRanges = true;

  constructor(connection: RedisConnection) {
    this.#connection = connection;
  }

  get sharesCalls(): boolean {
    return !this.#hasSlots && !this.#connection.client.isCluster;
  }

  /** MGET even for one key: where GET would fail on a key of another type, it reports none. */
  get(keys: readonly string[]): Promise<(string | null)[]> {
    return this.#send((client) =>
      this.sharesCalls
        ? client.mget(...keys)
        : Promise.all(keys.map((key) => client.mget(key))).then((texts) => texts.flat()),
    );
  }

  async getStarts(keys: readonly string[], bytes: number): Promise<(string | null)[] | 'unsupported'> {
    if (!this.#readsRanges) return 'unsupported';
    const startOf = (client: Client, key: string): Promise<string | null> =>
      client.getrange(key, 0, bytes - 1).then(
        (start) => start || null,
        (error: Error) => (error.message.startsWith('WRONGTYPE') ? null : Promise.reject(error)),
      );
    try {
      return await this.#send((client) => Promise.all(keys.map((key) => startOf(client, key))));
    } catch (error) {
      if (!REFUSED.test(messageOf(error))) throw error;
      this.#readsRanges = false;
      return 'unsupported';
    }
  }

  set(items: readonly { key: string; value: string; ttl: number }[]): Promise<unknown> {
    return this.#sendEach(items, (redis, { key, value, ttl }) => redis.set(key, value, 'PX', ttl));
  }

  async setIf(
    state: 'absent' | 'present',
    { key, value, ttl }: { key: string; value: string; ttl: number },
  ): Promise<boolean> {
    const reply = await this.#send((client) =>
      state === 'absent' ? client.set(key, value, 'PX', ttl, 'NX') : client.set(key, value, 'PX', ttl, 'XX'),
    );
    return reply !== null;
  }

  delete(keys: readonly string[]): Promise<unknown> {
    return this.#sendEach(keys, (redis, key) => redis.unlink(key));
  }

  async deleteWrites(writes: readonly StoredWrite[]): Promise<'done' | 'unsupported'> {
    if (!this.#runsScripts) return 'unsupported';
    try {
      await this.#sendEach(writes, (redis, { key, prefixes }) => redis.eval(DELETE_WRITE, 1, key, ...prefixes));
      return 'done';
    } catch (error) {
      if (!REFUSED.test(messageOf(error))) throw error;
      this.#runsScripts = false;
      return 'unsupported';
    }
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

  /** They leave together. A pipeline of ioredis would pass what its auto-pipelining holds, and cannot span nodes. */
  #sendEach<T>(items: readonly T[], command: (client: Client, item: T) => Promise<unknown>): Promise<unknown> {
    return this.#send((client) => Promise.all(items.map((item) => command(client, item))));
  }

  /** The commands of concurrent requests leave in one system call, which costs more than all else in a hit. */
  #gather({ stream }: Partial<Redis>): void {
    if (stream === undefined || stream.writableCorked > 0) return;
    stream.cork();
    process.nextTick(() => stream.uncork());
  }

  /** Sends again where the answer shows that the server is a Cluster, which can happen twice at most. */
  async #send<T>(commands: (client: Client) => Promise<T>): Promise<T> {
    const connection = this.#connection;
    if (!connection.isReady) await connection.ready();
    const { client } = connection;
    const maySpanSlots = this.sharesCalls;
    this.#gather(client as Partial<Redis>);
    try {
      return await commands(client);
    } catch (cause) {
      const error = connection.withoutSecrets(cause);
      if (maySpanSlots && error.message.startsWith('CROSSSLOT')) {
        this.#hasSlots = true;
        return this.#send(commands);
      }
      if (REDIRECTED.test(error.message) && !connection.joinCluster()) {
        error.message += ". This is a node of a Cluster: give redisStore its URL, or ioredis's Cluster";
      }
      if (connection.client !== client) return this.#send(commands);
      throw error;
    }
  }
}
