import { Inject, Injectable, NotFoundException } from '@nestjs/common';
import { DataSource, In } from 'typeorm';
import { Follow, User } from './entities.js';
import { NOBODY } from './viewer.js';

export interface Profile {
  id: number;
  username: string;
  bio: string;
  following: boolean;
}

@Injectable()
export class ProfilesService {
  @Inject(DataSource) private readonly database!: DataSource;

  async named(username: string): Promise<User> {
    const user = await this.database.manager.findOneBy(User, { username });
    if (user === null) throw new NotFoundException();
    return user;
  }

  async present(users: User[], viewer: number): Promise<Profile[]> {
    const where = { followerId: viewer, followedId: In(users.map(({ id }) => id)) };
    const follows = viewer === NOBODY || users.length === 0 ? [] : await this.database.manager.findBy(Follow, where);
    return users.map(({ id, username, bio }) => {
      return { id, username, bio, following: follows.some((follow) => follow.followedId === id) };
    });
  }

  async followedBy(followerId: number): Promise<number[]> {
    return (await this.database.manager.findBy(Follow, { followerId })).map((follow) => follow.followedId);
  }

  async setBio(id: number, bio: string): Promise<void> {
    await this.database.manager.update(User, id, { bio });
  }

  /** Gives whether that changed anything. */
  async setFollowing(followerId: number, followedId: number, following: boolean): Promise<boolean> {
    const { manager } = this.database;
    const follow = { followerId, followedId };
    if ((await manager.existsBy(Follow, follow)) === following) return false;
    if (following) await manager.createQueryBuilder().insert().into(Follow).values(follow).orIgnore().execute();
    else await manager.delete(Follow, follow);
    return true;
  }
}
