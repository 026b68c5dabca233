import { Body, Controller, Injectable, Put, ServiceUnavailableException } from '@nestjs/common';

export interface SupplierState {
  postage: number;
  deliveryDays: number;
  down: boolean;
}

/** Stands for another company's API: it changes without telling anyone, and at times it is down. */
@Injectable()
export class Supplier {
  readonly state: SupplierState = { postage: 4, deliveryDays: 2, down: false };

  ask(): SupplierState {
    if (this.state.down) throw new ServiceUnavailableException('The supplier is down');
    return this.state;
  }
}

/** Lets the demo play the supplier. */
@Controller('supplier')
export class SupplierController {
  constructor(private readonly supplier: Supplier) {}

  @Put()
  change(@Body() changes: Partial<SupplierState>): SupplierState {
    return Object.assign(this.supplier.state, changes);
  }
}
