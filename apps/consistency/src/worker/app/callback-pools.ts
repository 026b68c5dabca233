import { AsyncResource } from 'node:async_hooks';
import type { WriteOptions } from 'keytracker';
import pg from 'pg';
import type { Version } from '../../history/format.js';
import { rowOf } from '../../workload.js';
import { type Context, valueOf } from '../context.js';
import type { Slot } from '../keys.js';
import { Account } from '../trackers.js';

type Row = [id: number, version: number];

/** A pool of one connection. pg runs its queries' callbacks in the scope that opened that. */
interface Opened {
  readonly pool: pg.Pool;
  scopeHasEnded: boolean;
}

/** Readers that use pg with callbacks, and so write in the scopes of other requests. */
export class CallbackPools {
  readonly #context: Context;
  readonly #url: string;
  /** A caller that has to wait for its connection gets it in the scope of the one that released it. */
  readonly #queueing: pg.Pool;
  #opened: Opened;

  constructor(context: Context, url: string) {
    this.#context = context;
    this.#url = url;
    this.#queueing = this.#newPool();
    this.#opened = { pool: this.#newPool(), scopeHasEnded: false };
  }

  /**
   * Runs `update` in a scope that first opens the connection which readers use from then on. A reader of `slot` has
   * its row before the update, and stores it once that scope has ended.
   */
  async reopenIn(slot: Slot, update: () => Promise<unknown>): Promise<void> {
    const opened = { pool: this.#newPool(), scopeHasEnded: false };
    const storeLate = await this.#context.cache.run(async () => {
      const store = await new Promise<() => Promise<void>>((resolve, reject) =>
        opened.pool.query<Row>(queryOf(slot), (error, result) =>
          error ? reject(error) : resolve(AsyncResource.bind(() => this.#store(slot, result.rows, [Account(slot.n)]))),
        ),
      );
      const { pool } = this.#opened;
      this.#opened = opened;
      // Behind the queries that wait for it.
      void pool.query('select').then(() => pool.end());
      await update();
      return store;
    });
    opened.scopeHasEnded = true;
    await storeLate();
  }

  request(slot: Slot): Promise<void> {
    const context = this.#context;
    return context.cache.run(async () => {
      const trackers = [Account(slot.n)];
      if (await context.get(slot)) return;
      await new Promise<void>((resolve, reject) => {
        if (slot.way === 'pool-queue') {
          return this.#queueing.connect((error, client, release) => {
            if (error) return reject(error);
            const result = client!.query<Row>(queryOf(slot)).finally(release);
            resolve(result.then(({ rows }) => this.#store(slot, rows, trackers)));
          });
        }
        const { pool, scopeHasEnded } = this.#opened;
        // Relying on its own scope's tag is a slip that can be noticed only where the other scope has ended.
        const named = !scopeHasEnded || context.random.chance(0.7);
        pool.query<Row>(queryOf(slot), (error, result) =>
          error ? reject(error) : resolve(this.#store(slot, result.rows, named ? trackers : undefined)),
        );
      });
    });
  }

  async #store(slot: Slot, versions: readonly Version[], trackers: WriteOptions['trackers']): Promise<void> {
    await this.#context.dawdle();
    await slot.cache.set(slot.key, valueOf(slot, versions), { trackers });
    // These entries are few and short-lived, so chance would seldom find one.
    await this.#context.cache.run(() => this.#context.get(slot));
  }

  #newPool(): pg.Pool {
    return new pg.Pool({ connectionString: this.#url, max: 1, idleTimeoutMillis: 0 });
  }
}

function queryOf({ n }: Slot): pg.QueryArrayConfig {
  return { text: 'select id, version from rows where id = $1', values: [rowOf('account', n)], rowMode: 'array' };
}
