import { Trackers } from '@demo/trackers';
import { Module } from '@nestjs/common';
import { KeyTrackerModule } from 'keytracker/nest';
import { BranchesModule } from '../branches/branches.module.js';
import { AccountsClient } from './accounts.client.js';
import { AdminController } from './admin.controller.js';
import { BooksController } from './books.controller.js';
import { BooksService } from './books.service.js';
import { CardsController } from './cards.controller.js';
import { PagesController } from './pages.controller.js';
import { ReadingController } from './reading.controller.js';
import { ShopController } from './shop.controller.js';
import { Supplier, SupplierController } from './supplier.js';

@Module({
  imports: [
    // The registry's URL comes from KEYTRACKER_URL.
    KeyTrackerModule.forRoot({
      app: 'library',
      trackers: Trackers,
      sql: { url: process.env['DATABASE_URL']! },
      rules: [
        {
          name: 'borrow',
          when: { method: 'POST', url: '/loans\\?book=(\\d+)' },
          invalidate: [{ key: '/copies?book=$1' }],
        },
      ],
    }),
    BranchesModule,
  ],
  controllers: [
    ReadingController,
    BooksController,
    CardsController,
    PagesController,
    ShopController,
    AdminController,
    SupplierController,
  ],
  providers: [AccountsClient, BooksService, Supplier],
})
export class LibraryModule {}
