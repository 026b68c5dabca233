import { ForbiddenException, Inject, Injectable, NotFoundException } from '@nestjs/common';
import { DataSource, In } from 'typeorm';
import { Article, Favourite, Tag } from './entities.js';
import { type Profile, ProfilesService } from './profiles.service.js';
import { NOBODY } from './viewer.js';

const PAGE = 10;

export interface Filter {
  tag?: string | undefined;
  authorIds?: number[] | undefined;
  favouriteOf?: number | undefined;
}

export interface Draft {
  slug: string;
  title: string;
  body: string;
  tags: string[];
}

export interface ArticleView extends Draft {
  id: number;
  author: Profile;
  favourites: number;
  favourited: boolean;
}

@Injectable()
export class ArticlesService {
  @Inject(DataSource) private readonly database!: DataSource;
  @Inject(ProfilesService) private readonly profiles!: ProfilesService;

  async withSlug(slug: string, relations = false): Promise<Article> {
    const options = { where: { slug }, relations: relations ? { author: true, tags: true } : {} };
    const article = await this.database.manager.findOne(Article, options);
    if (article === null) throw new NotFoundException();
    return article;
  }

  async ownedBy(authorId: number, slug: string): Promise<Article> {
    const article = await this.withSlug(slug, true);
    if (article.authorId !== authorId) throw new ForbiddenException();
    return article;
  }

  /** The newest first, and how many there are in all. */
  page({ tag, authorIds, favouriteOf }: Filter, page: number): Promise<[Article[], number]> {
    const query = this.database.manager
      .createQueryBuilder(Article, 'article')
      .leftJoinAndSelect('article.author', 'author')
      .leftJoinAndSelect('article.tags', 'tag');
    if (tag !== undefined) query.innerJoin('article.tags', 'wanted', 'wanted.name = :tag', { tag });
    if (authorIds !== undefined) query.andWhere({ authorId: In(authorIds) });
    if (favouriteOf !== undefined) {
      query.innerJoin(Favourite, 'favourite', 'favourite.articleId = article.id');
      query.andWhere('favourite.userId = :favouriteOf', { favouriteOf });
    }
    return query
      .orderBy('article.id', 'DESC')
      .skip(page * PAGE)
      .take(PAGE)
      .getManyAndCount();
  }

  async present(articles: Article[], viewer: number): Promise<ArticleView[]> {
    if (articles.length === 0) return [];
    const { manager } = this.database;
    const articleId = In(articles.map(({ id }) => id));
    const [authors, own, counts] = await Promise.all([
      this.profiles.present(
        articles.map(({ author }) => author),
        viewer,
      ),
      viewer === NOBODY ? [] : manager.findBy(Favourite, { articleId, userId: viewer }),
      manager
        .createQueryBuilder(Favourite, 'favourite')
        .select('favourite.articleId', 'id')
        .addSelect('COUNT(*)', 'count')
        .where({ articleId })
        .groupBy('favourite.articleId')
        .getRawMany<{ id: number; count: string }>(),
    ]);
    return articles.map(({ id, slug, title, body, tags }, index) => ({
      id,
      slug,
      title,
      body,
      tags: tags.map(({ name }) => name).sort(),
      author: authors[index]!,
      favourites: Number(counts.find((row) => row.id === id)?.count ?? 0),
      favourited: own.some((favourite) => favourite.articleId === id),
    }));
  }

  async tagNames(): Promise<string[]> {
    return (await this.database.manager.find(Tag, { order: { name: 'ASC' } })).map(({ name }) => name);
  }

  /** Gives whether it is the first with one of its tags. */
  publish(authorId: number, { slug, title, body, tags: names }: Draft): Promise<boolean> {
    return this.database.transaction(async (manager) => {
      const known = await manager.countBy(Tag, { name: In(names) });
      const rows = names.map((name) => ({ name }));
      if (known < names.length) await manager.createQueryBuilder().insert().into(Tag).values(rows).orIgnore().execute();
      const tags = await manager.findBy(Tag, { name: In(names) });
      await manager.save(manager.create(Article, { slug, title, body, authorId, tags }));
      return known < names.length;
    });
  }

  async edit({ id }: Article, body: string): Promise<void> {
    await this.database.manager.update(Article, id, { body });
  }

  async remove({ id }: Article): Promise<void> {
    await this.database.manager.delete(Article, id);
  }

  /** Gives whether that changed anything. */
  async setFavourite(userId: number, articleId: number, favourited: boolean): Promise<boolean> {
    const { manager } = this.database;
    const favourite = { userId, articleId };
    if ((await manager.existsBy(Favourite, favourite)) === favourited) return false;
    if (favourited) await manager.createQueryBuilder().insert().into(Favourite).values(favourite).orIgnore().execute();
    else await manager.delete(Favourite, favourite);
    return true;
  }
}
