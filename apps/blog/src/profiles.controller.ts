import { Body, Controller, Get, Inject, Param, Put } from '@nestjs/common';
import { Cached } from 'keytracker/nest';
import { type Profile, ProfilesService } from './profiles.service.js';
import { SignedIn, Viewer, viewerOf } from './viewer.js';

@Controller()
export class ProfilesController {
  @Inject(ProfilesService) private readonly profiles!: ProfilesService;

  @Get('profiles/:username')
  @Cached({ vary: viewerOf })
  async get(@Param('username') username: string, @Viewer() viewer: number): Promise<Profile> {
    return (await this.profiles.present([await this.profiles.named(username)], viewer))[0]!;
  }

  @Put('profiles/:username/following')
  async follow(@Param('username') username: string, @Body('on') on: boolean, @SignedIn() user: number): Promise<void> {
    await this.profiles.setFollowing(user, (await this.profiles.named(username)).id, on);
  }

  @Put('user/bio')
  setBio(@Body('bio') bio: string, @SignedIn() user: number): Promise<void> {
    return this.profiles.setBio(user, bio);
  }
}
