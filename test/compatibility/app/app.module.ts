// One app, compiled as CommonJS beside Nest 11 and as ESM beside Nest 12. Each answer counts its handler's runs.
import { Trackers } from '@demo/trackers';
import { CACHE_MANAGER, CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Inject, Module, Param, Patch, UseInterceptors } from '@nestjs/common';
import type { Cache } from 'cache-manager';
import { KeyTracker } from 'keytracker';
import { trackedStore } from 'keytracker/cache-manager';
import { Cached, Invalidates, KeyTrackerModule, Track } from 'keytracker/nest';

@Controller()
class AppController {
  #runs = 0;

  constructor(@Inject(CACHE_MANAGER) private readonly manager: Cache) {}

  @Get('cached/:id')
  @Track(Trackers.User)
  @Cached({ ttl: '1h' })
  cached() {
    return { run: ++this.#runs };
  }

  @Get('wrap/:id')
  wrap(@Param('id') id: string) {
    return this.manager.wrap(`wrapped:${id}`, () => {
      Trackers.User(id);
      return { run: ++this.#runs };
    });
  }

  @Get('interceptor/:id')
  @UseInterceptors(CacheInterceptor)
  intercepted(@Param('id') id: string) {
    Trackers.User(id);
    return { run: ++this.#runs };
  }

  @Patch('users/:id')
  @Invalidates(Trackers.User)
  update() {}
}

@Module({
  imports: [
    // A long lease, so that a busy machine causes no misses.
    KeyTrackerModule.forRootAsync({ useFactory: () => ({ app: process.env.APP!, trackers: Trackers, lease: '30s' }) }),
    CacheModule.registerAsync({
      inject: [KeyTracker],
      useFactory: (cache: KeyTracker) => ({ stores: [trackedStore(cache)], ttl: 3_600_000 }),
    }),
  ],
  controllers: [AppController],
})
export class AppModule {}
