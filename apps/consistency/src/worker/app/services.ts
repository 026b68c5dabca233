import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Exclude } from 'class-transformer';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import type { Version } from '../../history/format.js';
import type { Connection } from '../../origin.js';
import { type Party, rowOf, SHARED_ACCOUNTS } from '../../workload.js';
import { Context, type Value, valueOf } from '../context.js';
import { Account } from '../trackers.js';
import type { SignedRequest } from './callers.js';

/** Writers favour the first accounts. What is cached for each caller apart shows later ones, so that it hits. */
export const quietAccount = (n: number): number => SHARED_ACCOUNTS - 1 - n;

export class AccountEntity {
  @Exclude() passwordHash = 'secret';
}

@Injectable()
export class Accounts {
  readonly #context: Context;

  constructor(@Inject(Context) context: Context) {
    this.#context = context;
  }

  @Track(Account)
  @Cached({ key: (n: number) => `method/${n}` })
  async find(n: number, transaction?: Connection): Promise<Value> {
    return valueOf(this.#context.slots.method[n]!, await this.#context.loadAccount(n, transaction));
  }

  @Track(Account, quietAccount)
  @Cached()
  async entity(n: number): Promise<AccountEntity> {
    const versions = await this.#context.loadAccount(quietAccount(n));
    return Object.assign(new AccountEntity(), valueOf(this.#context.slots['route-entity'][n]!, versions));
  }

  @Invalidates(Account)
  async update(n: number, transaction?: Connection): Promise<Version[]> {
    return this.#context.origin.write([rowOf('account', n)], transaction);
  }

  /**
   * `update` invalidates before this transaction ends, so other readers then cache the old row, and this one caches a
   * row that is not committed. Gives the floors that hold once the scope has ended.
   */
  transact(n: number, end: 'commit' | 'rollback'): Promise<Version[]> {
    const { origin, random } = this.#context;
    return origin.transaction(end, async (transaction) => {
      let floors = await origin.write([rowOf('account', n)], transaction);
      if (end === 'rollback') floors = [above(await origin.writeDraft(rowOf('draft', 2 * n), transaction))];
      const updated = await this.update(n, transaction);
      if (end === 'rollback') {
        const { cache, slots } = this.#context;
        const value = valueOf(slots.loader[n]!, await origin.readAccount(n, transaction));
        await Promise.all([this.find(n, transaction), cache.set(value.label, value, { trackers: [Account(n)] })]);
      }
      await sleep(random.below(40));
      return end === 'commit' ? updated : floors;
    });
  }
}

/** The floor that rules a draft out. */
export function above([row, version]: Version): Version {
  return [row, version + 1];
}

@Injectable({ scope: Scope.REQUEST })
export class Reports {
  readonly #context: Context;
  readonly tenant: Party;

  constructor(@Inject(Context) context: Context, @Inject(REQUEST) request: SignedRequest) {
    this.#context = context;
    this.tenant = request.headers['x-tenant'] as Party;
  }

  /** Does not say that it depends on the tenant. */
  @Track(Account, quietAccount)
  @Cached()
  async careless(n: number): Promise<Value> {
    return this.#report(n);
  }

  @Track(Account, quietAccount)
  @Cached({
    variant(this: Reports) {
      return { tenant: this.tenant };
    },
  })
  async careful(n: number): Promise<Value> {
    return this.#report(n);
  }

  async #report(n: number): Promise<Value> {
    const versions = await this.#context.loadAccount(quietAccount(n));
    return { ...valueOf(this.#context.slots['route-tenant'][n]!, versions), audience: this.tenant };
  }
}
