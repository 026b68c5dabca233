import { Controller, Get, Param, ParseIntPipe } from '@nestjs/common';
import { Cached } from 'keytracker/nest';
import { AccountsClient } from './accounts.client.js';

@Controller()
export class CardsController {
  constructor(private readonly accounts: AccountsClient) {}

  /** It tags nothing itself: the trackers come with accounts' response. */
  @Get('cards/:id')
  @Cached({ ttl: '1h' })
  async card(@Param('id', ParseIntPipe) id: number): Promise<{ holder: string }> {
    return { holder: (await this.accounts.profile(id)).name };
  }
}
