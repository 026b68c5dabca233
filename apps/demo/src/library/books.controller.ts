import { Trackers } from '@demo/trackers';
import { Body, Controller, Get, Param, ParseIntPipe, Post, Put, Query } from '@nestjs/common';
import { Cached } from 'keytracker/nest';
import { RequiredTextPipe } from '../required-text.pipe.js';
import { type Book, BooksService } from './books.service.js';

@Controller()
export class BooksController {
  constructor(private readonly books: BooksService) {}

  @Put('books/:id/title')
  async retitle(@Param('id', ParseIntPipe) id: number, @Body('title', RequiredTextPipe) title: string): Promise<Book> {
    const book = this.books.retitle(id, title);
    await Trackers.Book(id).invalidate();
    return book;
  }

  /** Two versions of one API, to be dropped by pattern. Tags made in a handler link its response. */
  @Get(['v2/shelves/:shelf', 'v3/shelves/:shelf'])
  @Cached({ ttl: '1h' })
  shelf(@Param('shelf') shelf: string): Book[] {
    const books = this.books.onShelf(shelf);
    for (const { id } of books) Trackers.Book(id);
    return books;
  }

  @Get('copies')
  @Cached({ ttl: '1h' })
  copies(@Query('book', ParseIntPipe) id: number): { copies: number } {
    return { copies: this.books.copies(id) };
  }

  /** No cache code here: the rule `borrow`, in library.module.ts, drops this book's `/copies`. */
  @Post('loans')
  borrow(@Query('book', ParseIntPipe) id: number): { copies: number } {
    this.books.lend(id);
    return { copies: this.books.copies(id) };
  }
}
