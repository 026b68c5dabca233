import { Trackers } from '@demo/trackers';
import { Controller, Get, Param, ParseIntPipe, Req, UseGuards } from '@nestjs/common';
import { KeyTracker } from 'keytracker';
import { AccountsClient, type User } from './accounts.client.js';
import { AuthGuard, type AuthorizedRequest } from './auth.guard.js';
import { type Book, BooksService } from './books.service.js';

type WithSource<T> = T & { cache: 'HIT' | 'MISS' };

export interface Reading {
  user: WithSource<User>;
  book: WithSource<Book>;
}

@Controller('reading')
@UseGuards(AuthGuard)
export class ReadingController {
  constructor(
    private readonly cache: KeyTracker,
    private readonly accounts: AccountsClient,
    private readonly books: BooksService,
  ) {}

  /** One request that caches two keys. Each is linked to the trackers tagged before it, the guard's User among them. */
  @Get(':bookId')
  async read(@Req() { userId }: AuthorizedRequest, @Param('bookId', ParseIntPipe) bookId: number): Promise<Reading> {
    Trackers.Settings(userId);
    const user = await this.#cached(`/users/${userId}`, () => this.accounts.user(userId));

    Trackers.Book(bookId);
    const book = await this.#cached(`/books/${bookId}`, () => this.books.find(bookId));

    return { user, book };
  }

  /** `getOrSet`, which for the demo's sake also tells whether it had to load. */
  async #cached<T extends object>(key: string, load: () => T | Promise<T>): Promise<WithSource<T>> {
    let loaded = false;
    const fill = (): T | Promise<T> => {
      loaded = true;
      return load();
    };
    const value = await this.cache.getOrSet(key, fill, { ttl: '1h' });
    return { ...value, cache: loaded ? 'MISS' : 'HIT' };
  }
}
