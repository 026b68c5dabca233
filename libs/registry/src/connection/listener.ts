import { digest, type ListenerCallbacks, performance, Routine } from '@keytracker/core';
import pg from 'pg';
import type { ServerAddress } from './address.js';
import { withDeadline } from './deadline.js';
import { explain } from './failures.js';
import { ownConnections } from './own-connections.js';
import { ownsSession } from './pooler.js';
import { destroySocket, endClient } from './sockets.js';

const RECONNECT_MS = 1000;
const HEARTBEAT_MS = 10_000;

/** One connection that waits for notifications. They only save time: behind a pooler that shares sessions, none come. */
export class Listener {
  readonly #server: ServerAddress;
  readonly #schema: string;
  readonly #timeout: number;
  readonly #name: string;
  readonly #routine = new Routine(() => this.#attend());
  #callbacks!: ListenerCallbacks;
  #client: pg.Client | undefined;
  #listening = false;
  #triedAt = -Infinity;

  constructor(server: ServerAddress, schema: string, timeout: number, lease: number) {
    this.#server = server;
    this.#schema = schema;
    this.#timeout = timeout;
    // By this name, a registry that has lost its rows can tell that leases are running, and for how long.
    this.#name = `keytracker ${digest(schema)} ${Math.ceil(lease)}`;
  }

  /** Connects, unless it is connected or has just tried. Never rejects. */
  async ensure(callbacks: ListenerCallbacks): Promise<void> {
    if (this.#client !== undefined || performance.now() - this.#triedAt < RECONNECT_MS) return;
    this.#triedAt = performance.now();
    this.#callbacks = callbacks;
    await this.#routine.run();
  }

  async close(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    void this.#routine.stop();
    if (client !== undefined) await endClient(client);
  }

  async #attend(): Promise<number | undefined> {
    if (this.#routine.stopped) return undefined;
    const known = this.#client;
    const client = known ?? (this.#client = this.#createClient());
    try {
      await withDeadline<unknown>(this.#timeout, known ? client.query('select') : this.#connect(client));
      return HEARTBEAT_MS;
    } catch (error) {
      if (this.#client === client && !known) this.#callbacks.failed(explain(error, this.#server, 'registry'));
      this.#drop(client);
      return undefined;
    }
  }

  #createClient(): pg.Client {
    const client = new pg.Client({ ...this.#server.config, keepAlive: true });
    ownConnections.add(client);
    client.on('notification', ({ payload }) => this.#callbacks.wake(payload ? Number(payload) : undefined));
    return client.on('error', () => this.#drop(client)).on('end', () => this.#listening && this.#drop(client));
  }

  async #connect(client: pg.Client): Promise<void> {
    await client.connect();
    const alone = await ownsSession(client, this.#server.config, this.#timeout / 2);
    const listen = alone ? `listen ${pg.escapeIdentifier(this.#schema)}` : '';
    // PgBouncer keeps the name with its client, so that alone is safe to set on a shared session.
    await client.query(`set application_name = '${this.#name}'; ${listen}`);
    this.#listening = true;
    this.#callbacks.wake(undefined);
  }

  #drop(client: pg.Client): void {
    destroySocket(client);
    if (this.#client !== client) return;
    this.#client = undefined;
    if (this.#listening) this.#callbacks.lost();
    this.#listening = false;
  }
}
