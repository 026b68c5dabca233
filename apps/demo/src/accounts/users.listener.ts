import { Trackers } from '@demo/trackers';
import { Injectable } from '@nestjs/common';
import { OnEvent } from '@nestjs/event-emitter';
import type { UserRenamed } from './users.service.js';

@Injectable()
export class UsersListener {
  /** This app does not know which keys show the name, nor in which apps. */
  @OnEvent('user.renamed')
  async onRenamed({ id }: UserRenamed): Promise<void> {
    await Trackers.User(id).invalidate();
  }
}
