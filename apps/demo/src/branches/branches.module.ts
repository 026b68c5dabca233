import { Module, type OnApplicationShutdown } from '@nestjs/common';
import { Pool } from 'pg';
import { BranchesController } from './branches.controller.js';

/** Both apps have it, each with its own pool and its own cache. */
@Module({
  controllers: [BranchesController],
  providers: [{ provide: Pool, useFactory: () => new Pool({ connectionString: process.env['DATABASE_URL'] }) }],
})
export class BranchesModule implements OnApplicationShutdown {
  constructor(private readonly pool: Pool) {
    // An idle connection that the server has ended is replaced at the next query.
    pool.on('error', () => {});
  }

  onApplicationShutdown(): Promise<void> {
    return this.pool.end();
  }
}
