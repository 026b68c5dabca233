import { Trackers } from '@demo/trackers';
import { Module } from '@nestjs/common';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { KeyTrackerModule } from 'keytracker/nest';
import { BranchesModule } from '../branches/branches.module.js';
import { InternalController } from './internal.controller.js';
import { UsersController } from './users.controller.js';
import { UsersListener } from './users.listener.js';
import { UsersService } from './users.service.js';

@Module({
  imports: [
    // The registry's URL comes from KEYTRACKER_URL.
    KeyTrackerModule.forRoot({
      app: 'accounts',
      trackers: Trackers,
      expose: { trackers: true },
      sql: { url: process.env['DATABASE_URL']! },
    }),
    EventEmitterModule.forRoot(),
    BranchesModule,
  ],
  controllers: [UsersController, InternalController],
  providers: [UsersService, UsersListener],
})
export class AccountsModule {}
