import { messageOf, performance } from '@keytracker/core';
import { type Cluster, Redis } from 'ioredis';

/** A connection younger than this is left alone, so that a slow handshake can finish. */
const MIN_AGE_TO_REPLACE_MS = 5000;

/** An ioredis client, ours or the user's, that is never handed a command which it would have to queue. */
export class RedisConnection {
  readonly client: Redis | Cluster;
  readonly #own: Redis | undefined;
  #attempt: Promise<void> | undefined;
  #stopWaiting: (() => void) | undefined;
  #wasTried = false;
  #connectingSince = performance.now();
  #lastError: Error | undefined;

  constructor(connection: string | Redis | Cluster, report: (error: Error) => void) {
    this.client = typeof connection === 'string' ? (this.#own = this.#connect(connection, report)) : connection;
  }

  get isReady(): boolean {
    return this.client.status === 'ready';
  }

  get isStarting(): boolean {
    return !this.#wasTried && !this.isReady;
  }

  /** Waits for an attempt to connect that is under way. Between attempts it rejects at once. */
  async ready(): Promise<void> {
    // The user's client may be one with lazyConnect.
    if (this.client.status === 'wait') this.client.connect().catch(() => {});
    if (this.client.status === 'connecting' || this.client.status === 'connect') {
      await (this.#attempt ??= this.#endOfAttempt());
    }
    if (!this.isReady) throw new Error(`Redis is not connected: ${this.#lastError?.message ?? this.client.status}`);
  }

  /** TCP takes many minutes to give up on a peer that vanished. A user's client is theirs to look after. */
  replace(): void {
    if (performance.now() - this.#connectingSince > MIN_AGE_TO_REPLACE_MS) this.#own?.stream?.destroy();
  }

  /** ioredis attaches a failed command's arguments to its error, and those are values or a password. */
  withoutSecrets(error: unknown): Error {
    const options: { password?: string; redisOptions?: { password?: string } } = this.client.options;
    const password = options.password ?? options.redisOptions?.password;
    const { code } = error as { code?: string };
    // Redis quotes the arguments of a command that it does not know.
    const message = messageOf(error).replace(/, with args beginning with:.*/s, '') || String(code);
    return Object.assign(new Error(password ? message.replaceAll(password, '***') : message), code && { code });
  }

  async close(): Promise<void> {
    this.#stopWaiting?.();
    const client = this.#own;
    if (client === undefined) return;
    const { stream } = client;
    const closed = stream && !stream.closed && new Promise((resolve) => stream.once('close', resolve));
    client.disconnect();
    await closed;
  }

  #connect(url: string, report: (error: Error) => void): Redis {
    const client = new Redis(url, {
      enableOfflineQueue: false,
      // Commands under way fail with their connection, and are not sent again.
      maxRetriesPerRequest: 0,
      autoResendUnfulfilledCommands: false,
      retryStrategy: (attempt) => Math.min(attempt * 50, 1000),
      disconnectTimeout: 0,
      // After a failover, the old address is a replica.
      reconnectOnError: (error) => error.message.startsWith('READONLY'),
    });
    client.on('connecting', () => (this.#connectingSince = performance.now()));
    client.on('ready', () => (this.#lastError = undefined));
    client.on('error', (error) => {
      const previous = this.#lastError;
      this.#lastError = this.withoutSecrets(error);
      if (this.#lastError.message !== previous?.message) report(this.#lastError);
    });
    return client;
  }

  #endOfAttempt(): Promise<void> {
    const events = ['ready', 'close', 'end'];
    const client: NodeJS.EventEmitter = this.client;
    return new Promise((resolve) => {
      const stop = (this.#stopWaiting = () => {
        for (const event of events) client.off(event, stop);
        this.#attempt = undefined;
        this.#wasTried = true;
        resolve();
      });
      for (const event of events) client.on(event, stop);
    });
  }
}
