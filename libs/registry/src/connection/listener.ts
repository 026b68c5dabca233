import { digest, type ListenerCallbacks, performance, Routine } from '@keytracker/core';
import pg from 'pg';
import type { ServerAddress } from './address.js';
import { withDeadline } from './deadline.js';
import { explain } from './failures.js';
import { ownConnections } from './own-connections.js';
import { ownsSession } from './pooler.js';
import { destroySocket, endClient } from './sockets.js';

const RECONNECT_MS = 1000;
const HEARTBEAT_MS = 30_000;

interface Listening {
  readonly lease: number;
  /** Of every row, and not only of those that concern the app. */
  readonly hearsAll: boolean;
}

/** One connection that waits for notifications. They only save time: behind a pooler that shares sessions, none come. */
export class Listener {
  readonly #server: ServerAddress;
  readonly #schema: string;
  readonly #timeout: number;
  readonly #app: string;
  readonly #routine = new Routine(() => this.#attend());
  #callbacks!: ListenerCallbacks;
  #client: pg.Client | undefined;
  #wanted!: Listening;
  #listening = false;
  #channel: string | undefined;
  #triedAt = -Infinity;

  constructor(server: ServerAddress, schema: string, timeout: number, app: string) {
    this.#server = server;
    this.#schema = schema;
    this.#timeout = timeout;
    this.#app = app;
  }

  /** Whether notifications reach it. */
  get hears(): boolean {
    return this.#listening && this.#channel !== undefined;
  }

  /** Connects, unless it is connected or has just tried. Never rejects. */
  async ensure(callbacks: ListenerCallbacks, wanted: Listening): Promise<void> {
    const changed = wanted.lease !== this.#wanted?.lease || wanted.hearsAll !== this.#wanted.hearsAll;
    this.#wanted = wanted;
    if (changed && this.#listening) this.#drop(this.#client!);
    if (this.#client !== undefined || performance.now() - this.#triedAt < RECONNECT_MS) return;
    this.#triedAt = performance.now();
    this.#callbacks = callbacks;
    await this.#routine.run();
  }

  /** For a process that is ending. An idle connection writes a statement to its socket before this returns. */
  sendNow(statement: string): void {
    if (this.#listening) this.#client?.query(statement).catch(() => undefined);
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
    const { lease, hearsAll } = this.#wanted;
    const channel = hearsAll ? this.#schema : `keytracker ${digest(`${this.#schema} ${this.#app}`)}`;
    this.#channel = alone ? channel : undefined;
    const listen = alone ? `listen ${pg.escapeIdentifier(channel)}` : '';
    // By this name, a registry that has lost its rows can tell that leases are running, and for how long.
    const name = `keytracker ${digest(this.#schema)} ${Math.ceil(lease)}`;
    // PgBouncer keeps the name with its client, so that alone is safe to set on a shared session.
    await client.query(`set application_name = '${name}'; ${listen}`);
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
