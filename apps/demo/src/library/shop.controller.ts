import { Controller, Get } from '@nestjs/common';
import { KeyTracker } from 'keytracker';
import { Supplier } from './supplier.js';

@Controller('shop')
export class ShopController {
  constructor(
    private readonly cache: KeyTracker,
    private readonly supplier: Supplier,
  ) {}

  /** Always a hit for a second. After that, each read asks the supplier again with a chance of one in three. */
  @Get('postage')
  postage(): Promise<{ postage: number }> {
    return this.cache.getOrSet('/shop/postage', () => ({ postage: this.supplier.ask().postage }), {
      minTtl: '1s',
      ttl: '1h',
      refreshProbability: 1 / 3,
    });
  }

  /** Once expired, the old answer serves while one refill runs, and for longer while the supplier fails. */
  @Get('delivery')
  delivery(): Promise<{ days: number }> {
    return this.cache.getOrSet('/shop/delivery', () => ({ days: this.supplier.ask().deliveryDays }), {
      ttl: 500,
      staleWhileRevalidate: '1m',
      staleIfError: '1h',
    });
  }
}
