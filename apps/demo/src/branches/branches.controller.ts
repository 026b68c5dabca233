import { Controller, Get, NotFoundException, Param, ParseIntPipe } from '@nestjs/common';
import { Cached } from 'keytracker/nest';
import { Pool } from 'pg';

interface Branch {
  name: string;
  opens: string;
}

@Controller()
export class BranchesController {
  constructor(private readonly pool: Pool) {}

  /** No tracker and no invalidation: the module's `sql` option follows the statement. */
  @Get('branches/:id')
  @Cached({ ttl: '1h' })
  async branch(@Param('id', ParseIntPipe) id: number): Promise<Branch> {
    const { rows } = await this.pool.query<Branch>('select name, opens from branches where id = $1', [id]);
    if (rows[0] === undefined) throw new NotFoundException();
    return rows[0];
  }
}
