import { Inject, Injectable, type Provider } from '@nestjs/common';
import { KeyTracker } from 'keytracker';
import { DataSource } from 'typeorm';
import { ArticlesService, type ArticleView, type Draft, type Filter } from '../articles.service.js';
import { CommentsService, type CommentView } from '../comments.service.js';
import { type Article, Favourite, type User } from '../entities.js';
import { type Profile, ProfilesService } from '../profiles.service.js';
import {
  AllArticles,
  ArticlesBy,
  ArticleShown,
  ArticlesOn,
  Bio,
  Comments,
  FavouritesOf,
  Followed,
  Following,
  TagNames,
} from './trackers.js';

@Injectable()
class TaggedProfiles extends ProfilesService {
  @Inject(KeyTracker) private readonly cache!: KeyTracker;

  override present(users: User[], viewer: number): Promise<Profile[]> {
    for (const { id } of users) for (const handle of [Bio(id), Following(viewer, id)]) handle.tag();
    return super.present(users, viewer);
  }

  override followedBy(follower: number): Promise<number[]> {
    Followed(follower).tag();
    return super.followedBy(follower);
  }

  override async setBio(id: number, bio: string): Promise<void> {
    await super.setBio(id, bio);
    await this.cache.invalidate(Bio(id));
  }

  override async setFollowing(follower: number, followed: number, following: boolean): Promise<boolean> {
    const changed = await super.setFollowing(follower, followed, following);
    if (changed) await this.cache.invalidate([Following(follower, followed), Followed(follower)]);
    return changed;
  }
}

@Injectable()
class TaggedArticles extends ArticlesService {
  @Inject(KeyTracker) private readonly cache!: KeyTracker;
  @Inject(DataSource) private readonly source!: DataSource;

  override page(filter: Filter, page: number): Promise<[Article[], number]> {
    const { tag, authorIds, favouriteOf } = filter;
    if (tag !== undefined) ArticlesOn(tag).tag();
    if (favouriteOf !== undefined) FavouritesOf(favouriteOf).tag();
    for (const id of authorIds ?? []) ArticlesBy(id).tag();
    if ((tag ?? authorIds ?? favouriteOf) === undefined) AllArticles().tag();
    return super.page(filter, page);
  }

  override present(articles: Article[], viewer: number): Promise<ArticleView[]> {
    for (const { id } of articles) ArticleShown(id).tag();
    return super.present(articles, viewer);
  }

  override tagNames(): Promise<string[]> {
    TagNames().tag();
    return super.tagNames();
  }

  override async publish(author: number, draft: Draft): Promise<boolean> {
    const newTag = await super.publish(author, draft);
    const lists = [AllArticles(), ArticlesBy(author), ...draft.tags.map((tag) => ArticlesOn(tag))];
    await this.cache.invalidate(newTag ? [...lists, TagNames()] : lists);
    return newTag;
  }

  override async edit(article: Article, body: string): Promise<void> {
    await super.edit(article, body);
    await this.cache.invalidate(ArticleShown(article.id));
  }

  override async remove(article: Article): Promise<void> {
    const { id, authorId, tags } = article;
    const favourites = await this.source.manager.findBy(Favourite, { articleId: id });
    await super.remove(article);
    await this.cache.invalidate([
      ...[ArticleShown(id), Comments(id), AllArticles(), ArticlesBy(authorId)],
      ...tags.map(({ name }) => ArticlesOn(name)),
      ...favourites.map(({ userId }) => FavouritesOf(userId)),
    ]);
  }

  override async setFavourite(user: number, article: number, favourited: boolean): Promise<boolean> {
    const changed = await super.setFavourite(user, article, favourited);
    if (changed) await this.cache.invalidate([ArticleShown(article), FavouritesOf(user)]);
    return changed;
  }
}

@Injectable()
class TaggedComments extends CommentsService {
  @Inject(KeyTracker) private readonly cache!: KeyTracker;

  override on(article: number, viewer: number): Promise<CommentView[]> {
    Comments(article).tag();
    return super.on(article, viewer);
  }

  override async add(author: number, article: number, body: string): Promise<void> {
    await super.add(author, article, body);
    await this.cache.invalidate(Comments(article));
  }
}

/** What the app needs without tracking from SQL. It is the yardstick for the hit rate. */
export const HAND_TAGGED: Provider[] = [
  { provide: ProfilesService, useClass: TaggedProfiles },
  { provide: ArticlesService, useClass: TaggedArticles },
  { provide: CommentsService, useClass: TaggedComments },
];
