import { Trackers } from '@demo/trackers';
import { Body, Controller, Get, HttpCode, Param, ParseIntPipe, Post, Put } from '@nestjs/common';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import { RequiredTextPipe } from '../required-text.pipe.js';
import { type User, UsersService } from './users.service.js';

@Controller('users')
export class UsersController {
  constructor(private readonly users: UsersService) {}

  @Get(':id')
  @Track(Trackers.User)
  @Track(Trackers.Settings)
  @Cached({ ttl: '5m' })
  find(@Param('id', ParseIntPipe) id: number): User {
    return this.users.find(id);
  }

  /** The service's domain event does the invalidating. */
  @Put(':id/name')
  rename(@Param('id', ParseIntPipe) id: number, @Body('name', RequiredTextPipe) name: string): Promise<User> {
    return this.users.rename(id, name);
  }

  @Put(':id/language')
  @Invalidates(Trackers.Settings)
  setLanguage(@Param('id', ParseIntPipe) id: number, @Body('language', RequiredTextPipe) language: string): User {
    return this.users.setLanguage(id, language);
  }

  /** For after a change to all users, such as an import. */
  @Post('refresh')
  @HttpCode(204)
  async refresh(): Promise<void> {
    await Trackers.Users().invalidate();
  }
}
