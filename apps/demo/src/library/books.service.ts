import { ConflictException, Injectable, NotFoundException } from '@nestjs/common';

export interface Book {
  id: number;
  title: string;
  shelf: string;
}

/** Stands for the library's database. It knows nothing of any cache. */
@Injectable()
export class BooksService {
  readonly #books: Book[] = [
    { id: 7, title: 'Frankenstein', shelf: 'novels' },
    { id: 8, title: 'Leaves of Grass', shelf: 'poems' },
  ];
  readonly #copies = new Map(this.#books.map(({ id }) => [id, 50]));

  find(id: number): Book {
    const book = this.#books.find((candidate) => candidate.id === id);
    if (!book) throw new NotFoundException(`There is no book ${id}`);
    return book;
  }

  onShelf(shelf: string): Book[] {
    return this.#books.filter((book) => book.shelf === shelf);
  }

  retitle(id: number, title: string): Book {
    return Object.assign(this.find(id), { title });
  }

  copies(id: number): number {
    return this.#copies.get(this.find(id).id) ?? 0;
  }

  lend(id: number): void {
    if (this.copies(id) === 0) throw new ConflictException(`Every copy of book ${id} is out`);
    this.#copies.set(id, this.copies(id) - 1);
  }
}
