import { Controller, Inject, Param, ParseIntPipe, Post, Query } from '@nestjs/common';
import { Invalidates } from 'keytracker/nest';
import type { Rule } from 'keytracker/rules';
import type { Version } from '../../history/format.js';
import { rowOf } from '../../workload.js';
import { Context } from '../context.js';
import { Account } from '../trackers.js';
import { Accounts } from './services.js';

const LOT = { key: '/route-ruled?lot=$1' };

/** In the module's options, since some faults take the registry's rule sets away. */
export const RULES: Rule[] = [
  { name: 'bid', when: { method: 'POST', path: '/bids/(\\d+)' }, invalidate: LOT },
  {
    name: 'deposit',
    when: { method: 'POST', path: '/deposits/(\\d+)' },
    invalidate: { tracker: Account, args: ['$1'] },
  },
  {
    name: 'checkout',
    sequence: { within: '5m', steps: [{ path: '/carts/(\\d+)' }, { path: '/payments/(\\d+)' }] },
    invalidate: LOT,
  },
];

/** Each route answers with the floors that hold from its response on. */
@Controller()
export class WriteController {
  readonly #context: Context;
  readonly #accounts: Accounts;

  constructor(@Inject(Context) context: Context, @Inject(Accounts) accounts: Accounts) {
    this.#context = context;
    this.#accounts = accounts;
  }

  @Post('accounts/:id')
  @Invalidates(Account)
  update(@Param('id', ParseIntPipe) n: number): Promise<Version[]> {
    return this.deposit(n);
  }

  @Post('transactions/:id')
  transact(@Param('id', ParseIntPipe) n: number, @Query('end') end: 'commit' | 'rollback'): Promise<Version[]> {
    return this.#accounts.transact(n, end);
  }

  @Post('deposits/:id')
  deposit(@Param('id', ParseIntPipe) n: number): Promise<Version[]> {
    return this.#change(rowOf('account', n));
  }

  @Post(['bids/:id', 'payments/:id'])
  bid(@Param('id', ParseIntPipe) n: number): Promise<Version[]> {
    return this.#change(rowOf('lot', n));
  }

  @Post('carts/:id')
  fillCart(): Version[] {
    return [];
  }

  /** Late, so that readers have filled again since a rule's first firing. */
  async #change(row: number): Promise<Version[]> {
    await this.#context.dawdle();
    return this.#context.origin.write([row]);
  }
}
