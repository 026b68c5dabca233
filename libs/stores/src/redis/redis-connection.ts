import { messageOf, performance } from '@keytracker/core';
import { Cluster, Redis } from 'ioredis';

/** A connection younger than this is left alone, so that a slow handshake can finish. */
const HANDSHAKE_MS = 5000;
/** Commands under way fail with their connection, and are not sent again. */
const NO_RESENDING = { maxRetriesPerRequest: 0, autoResendUnfulfilledCommands: false, disconnectTimeout: 0 };

/** An ioredis client, ours or the user's, that is never handed a command which it would have to queue. */
export class RedisConnection {
  #client: Redis | Cluster;
  readonly #isOwn: boolean;
  readonly #report: (error: Error) => void;
  #isClosed = false;
  #attempt: Promise<void> | undefined;
  #stopWaiting: (() => void) | undefined;
  #wasTried = false;
  #connectingSince = performance.now();
  #lastError: Error | undefined;

  constructor(connection: string | Redis | Cluster, report: (error: Error) => void) {
    this.#report = report;
    this.#isOwn = typeof connection === 'string';
    this.#client = typeof connection === 'string' ? this.#connect(connection) : connection;
  }

  /** Changes once, where a URL turns out to name a node of a Cluster. */
  get client(): Redis | Cluster {
    return this.#client;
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
    if (performance.now() - this.#connectingSince <= HANDSHAKE_MS || !this.#isOwn) return;
    for (const { stream } of nodesOf(this.#client)) stream?.destroy();
  }

  /** For when the server has sent a command on to another node. Whether the client is a Cluster now. */
  joinCluster(): boolean {
    const single = this.#client;
    if (single.isCluster) return true;
    if (!this.#isOwn || this.#isClosed) return false;
    const { host, port, username, password, tls, family } = (single as Redis).options;
    const cluster = new Cluster([{ host, port }], {
      redisOptions: { ...NO_RESENDING, username, password, tls, family },
      clusterRetryStrategy: retryDelay,
      // A certificate is for the name, not for its address.
      dnsLookup: (name, found) => found(null, name),
      // The check would refuse all keys while any slot has no node.
      enableReadyCheck: false,
      maxRedirections: 4,
      // Its default of a second is soon over in a process that is busy starting.
      slotsRefreshTimeout: HANDSHAKE_MS,
    });
    this.#stopWaiting?.();
    this.#client = this.#watched(cluster);
    this.#wasTried = false;
    single.disconnect();
    return true;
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
    this.#isClosed = true;
    this.#stopWaiting?.();
    if (!this.#isOwn) return;
    const open = nodesOf(this.#client).filter(({ stream }) => stream && !stream.closed);
    const closed = open.map(({ stream }) => new Promise((resolve) => stream.once('close', resolve)));
    this.#client.disconnect();
    await Promise.all(closed);
  }

  #connect(url: string): Redis {
    return this.#watched(
      new Redis(url, {
        ...NO_RESENDING,
        enableOfflineQueue: false,
        retryStrategy: retryDelay,
        // After a failover, the old address is a replica.
        reconnectOnError: (error) => error.message.startsWith('READONLY'),
      }),
    );
  }

  #watched<Client extends Redis | Cluster>(client: Client): Client {
    const events: NodeJS.EventEmitter = client;
    events.on('connecting', () => (this.#connectingSince = performance.now()));
    events.on('ready', () => (this.#lastError = undefined));
    events.on('error', (error: Error & { lastNodeError?: Error }) => {
      const previous = this.#lastError;
      // A Cluster's own message says only that it got no map of the slots.
      this.#lastError = this.withoutSecrets(error.lastNodeError ?? error);
      if (this.#lastError.message !== previous?.message) this.#report(this.#lastError);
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

function retryDelay(attempt: number): number {
  return Math.min(attempt * 50, 1000);
}

function nodesOf(client: Redis | Cluster): Redis[] {
  return client.isCluster ? (client as Cluster).nodes() : [client as Redis];
}
