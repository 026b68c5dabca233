import { Inject, Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { Comment } from './entities.js';
import { type Profile, ProfilesService } from './profiles.service.js';

export interface CommentView {
  id: number;
  body: string;
  author: Profile;
}

@Injectable()
export class CommentsService {
  @Inject(DataSource) private readonly database!: DataSource;
  @Inject(ProfilesService) private readonly profiles!: ProfilesService;

  async on(articleId: number, viewer: number): Promise<CommentView[]> {
    const comments = await this.database.manager.find(Comment, {
      where: { articleId },
      relations: { author: true },
      order: { id: 'ASC' },
    });
    const authors = await this.profiles.present(
      comments.map(({ author }) => author),
      viewer,
    );
    return comments.map(({ id, body }, index) => ({ id, body, author: authors[index]! }));
  }

  async add(authorId: number, articleId: number, body: string): Promise<void> {
    await this.database.manager.insert(Comment, { authorId, articleId, body });
  }
}
