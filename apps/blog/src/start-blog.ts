import 'reflect-metadata';
import { type INestApplication, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { KeyTrackerModule, type KeyTrackerModuleOptions } from 'keytracker/nest';
import { DataSource } from 'typeorm';
import { ArticlesController } from './articles.controller.js';
import { ArticlesService } from './articles.service.js';
import { CommentsService } from './comments.service.js';
import { ENTITIES } from './entities.js';
import { HAND_TAGGED } from './hand-tagged/services.js';
import { ProfilesController } from './profiles.controller.js';
import { ProfilesService } from './profiles.service.js';
import { SAMPLE_DATA } from './sample-data.js';

export type Caching = 'from SQL' | 'by hand' | 'none';

export interface Blog {
  readonly app: INestApplication;
  readonly url: string;
  close(): Promise<void>;
}

@Module({ controllers: [ArticlesController, ProfilesController] })
class BlogModule {}

/** Fills the empty database at `url` with the sample data, and serves it on a free port. */
export async function startBlog(url: string, caching: Caching, options: KeyTrackerModuleOptions): Promise<Blog> {
  const database = await new DataSource({ type: 'postgres', url, entities: ENTITIES, synchronize: true }).initialize();
  await database.query(SAMPLE_DATA);
  const services = caching === 'by hand' ? HAND_TAGGED : [ArticlesService, CommentsService, ProfilesService];
  const tracking = caching === 'from SQL' ? { sql: { url } } : {};
  const app = await NestFactory.create(
    {
      module: BlogModule,
      imports: caching === 'none' ? [] : [KeyTrackerModule.forRoot({ ...options, ...tracking })],
      providers: [...services, { provide: DataSource, useValue: database }],
    },
    { logger: ['error'], abortOnError: false },
  );
  await app.listen(0, '127.0.0.1');
  return { app, url: await app.getUrl(), close: () => app.close().finally(() => database.destroy()) };
}
