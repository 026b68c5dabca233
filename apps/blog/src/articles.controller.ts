import { Body, Controller, Delete, Get, Inject, Param, Post, Put, Query } from '@nestjs/common';
import { Cached } from 'keytracker/nest';
import { ArticlesService, type ArticleView, type Draft, type Filter } from './articles.service.js';
import { CommentsService, type CommentView } from './comments.service.js';
import { ProfilesService } from './profiles.service.js';
import { SignedIn, Viewer, viewerOf } from './viewer.js';

type Search = Partial<Record<'tag' | 'author' | 'favourited' | 'page', string>>;

interface Page {
  articles: ArticleView[];
  count: number;
}

@Controller()
export class ArticlesController {
  @Inject(ArticlesService) private readonly articles!: ArticlesService;
  @Inject(CommentsService) private readonly comments!: CommentsService;
  @Inject(ProfilesService) private readonly profiles!: ProfilesService;

  @Get('articles')
  @Cached({ vary: viewerOf })
  async list(@Query() { tag, author, favourited, page }: Search, @Viewer() viewer: number): Promise<Page> {
    const authorIds = author === undefined ? undefined : [(await this.profiles.named(author)).id];
    const favouriteOf = favourited === undefined ? undefined : (await this.profiles.named(favourited)).id;
    return this.page({ tag, authorIds, favouriteOf }, page, viewer);
  }

  @Get('feed')
  @Cached({ vary: viewerOf })
  async feed(@Query() { page }: Search, @SignedIn() user: number): Promise<Page> {
    return this.page({ authorIds: await this.profiles.followedBy(user) }, page, user);
  }

  @Get('articles/:slug')
  @Cached({ vary: viewerOf })
  async get(@Param('slug') slug: string, @Viewer() viewer: number): Promise<ArticleView> {
    return (await this.articles.present([await this.articles.withSlug(slug, true)], viewer))[0]!;
  }

  @Get('articles/:slug/comments')
  @Cached({ vary: viewerOf })
  async listComments(@Param('slug') slug: string, @Viewer() viewer: number): Promise<CommentView[]> {
    return this.comments.on((await this.articles.withSlug(slug)).id, viewer);
  }

  @Get('tags')
  @Cached({ public: true })
  tags(): Promise<string[]> {
    return this.articles.tagNames();
  }

  @Post('articles')
  async publish(@Body() draft: Draft, @SignedIn() user: number): Promise<void> {
    await this.articles.publish(user, draft);
  }

  @Put('articles/:slug')
  async edit(@Param('slug') slug: string, @Body('body') body: string, @SignedIn() user: number): Promise<void> {
    await this.articles.edit(await this.articles.ownedBy(user, slug), body);
  }

  @Delete('articles/:slug')
  async remove(@Param('slug') slug: string, @SignedIn() user: number): Promise<void> {
    await this.articles.remove(await this.articles.ownedBy(user, slug));
  }

  @Put('articles/:slug/favourite')
  async favourite(@Param('slug') slug: string, @Body('on') on: boolean, @SignedIn() user: number): Promise<void> {
    await this.articles.setFavourite(user, (await this.articles.withSlug(slug)).id, on);
  }

  @Post('articles/:slug/comments')
  async comment(@Param('slug') slug: string, @Body('body') body: string, @SignedIn() user: number): Promise<void> {
    await this.comments.add(user, (await this.articles.withSlug(slug)).id, body);
  }

  private async page(filter: Filter, page: string | undefined, viewer: number): Promise<Page> {
    const [articles, count] = await this.articles.page(filter, /^\d{1,6}$/.test(page ?? '') ? Number(page) : 0);
    return { articles: await this.articles.present(articles, viewer), count };
  }
}
