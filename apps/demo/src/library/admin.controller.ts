import { Trackers } from '@demo/trackers';
import {
  Body,
  Controller,
  DefaultValuePipe,
  Delete,
  Get,
  Param,
  ParseDatePipe,
  ParseEnumPipe,
  ParseIntPipe,
  Post,
} from '@nestjs/common';
import { KeyTracker, type LinkedKey, type Schedule } from 'keytracker';
import { RequiredTextPipe } from '../required-text.pipe.js';

/** An operator's view of the cache. A real app puts a guard on routes like these. */
@Controller('admin')
export class AdminController {
  readonly #drifted = new Set<string>();

  constructor(private readonly cache: KeyTracker) {
    cache.on('drift', ({ key }) => this.#drifted.add(key));
  }

  @Get('users/:id/keys')
  userKeys(@Param('id', ParseIntPipe) id: number): Promise<LinkedKey[]> {
    return Trackers.User(id).keys();
  }

  @Get('books/:id/keys')
  bookKeys(@Param('id', ParseIntPipe) id: number): Promise<LinkedKey[]> {
    return Trackers.Book(id).keys();
  }

  @Post('invalidations')
  async invalidateKeys(
    @Body('pattern', RequiredTextPipe) pattern: string,
    @Body('mode', new DefaultValuePipe('strict'), new ParseEnumPipe(['strict', 'reference']))
    mode: 'strict' | 'reference',
    @Body('at', new ParseDatePipe({ optional: true })) at?: Date,
  ): Promise<{ scheduleId?: string }> {
    const { scheduleId } = await this.cache.invalidateKeys(pattern, { mode, at });
    return { scheduleId };
  }

  @Get('schedules')
  schedules(): Promise<Schedule[]> {
    return this.cache.schedules();
  }

  @Delete('schedules/:id')
  async cancel(@Param('id') id: string): Promise<{ cancelled: boolean }> {
    return { cancelled: await this.cache.cancelSchedule(id) };
  }

  /** The keys whose value changed at the origin though nothing invalidated them. */
  @Get('drift')
  drift(): string[] {
    return [...this.#drifted];
  }
}
