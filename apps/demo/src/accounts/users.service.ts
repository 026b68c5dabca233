import { Injectable, NotFoundException, UnauthorizedException } from '@nestjs/common';
import { EventEmitter2 } from '@nestjs/event-emitter';

export interface User {
  id: number;
  name: string;
  language: string;
}

export interface UserRenamed {
  id: number;
}

/** Stands for the accounts database. It knows nothing of any cache. */
@Injectable()
export class UsersService {
  readonly #users: User[] = [
    { id: 1, name: 'Ada', language: 'en' },
    { id: 2, name: 'Bob', language: 'en' },
  ];
  readonly #sessions = new Map([
    ['token-1', 1],
    ['token-2', 2],
  ]);

  constructor(private readonly events: EventEmitter2) {}

  find(id: number): User {
    const user = this.#users.find((candidate) => candidate.id === id);
    if (!user) throw new NotFoundException(`There is no user ${id}`);
    return user;
  }

  idForToken(token: string): number {
    const id = this.#sessions.get(token);
    if (id === undefined) throw new UnauthorizedException();
    return id;
  }

  async rename(id: number, name: string): Promise<User> {
    this.find(id).name = name;
    // emit() would not wait for the listeners, and the response could leave before the invalidation is done.
    await this.events.emitAsync('user.renamed', { id } satisfies UserRenamed);
    return this.find(id);
  }

  setLanguage(id: number, language: string): User {
    return Object.assign(this.find(id), { language });
  }
}
