import { Controller, Get, Param, ParseIntPipe } from '@nestjs/common';
import { type User, UsersService } from './users.service.js';

/** What other apps fill their caches from. It answers from the database, never from a cache. */
@Controller('internal')
export class InternalController {
  constructor(private readonly users: UsersService) {}

  @Get('sessions/:token')
  session(@Param('token') token: string): { userId: number } {
    return { userId: this.users.idForToken(token) };
  }

  @Get('users/:id')
  user(@Param('id', ParseIntPipe) id: number): User {
    return this.users.find(id);
  }
}
