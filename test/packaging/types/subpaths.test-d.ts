import { Controller, Get, Module, Patch } from '@nestjs/common';
import Keyv from 'keyv';
import { createKeyTracker, KeyTracker, param, tracker } from 'keytracker';
import { keyvStore } from 'keytracker/keyv';
import { Cached, Invalidates, KeyTrackerModule, Track } from 'keytracker/nest';
import { redisStore } from 'keytracker/redis';
import { parseRules } from 'keytracker/rules';
import { startRegistry } from 'keytracker/testing';

const User = tracker('User', { params: [param.int('id')] });

@Controller('users')
class UsersController {
  constructor(readonly cache: KeyTracker) {}

  @Get(':id')
  @Track(User)
  @Cached({ ttl: '5m' })
  find() {}

  @Get('me')
  @Track(User, (req) => req.user.id)
  @Cached({ vary: (req) => req.user.id })
  me() {}

  @Patch(':id')
  @Invalidates(User)
  update() {}
}

@Module({ imports: [KeyTrackerModule.forRoot({ app: 'users', trackers: { User } })], controllers: [UsersController] })
export class AppModule {}

export async function use(): Promise<KeyTracker> {
  const { url } = await startRegistry();
  return createKeyTracker({
    app: 'a',
    registry: url,
    stores: [redisStore('redis://127.0.0.1'), keyvStore(new Keyv())],
  });
}

// Each of these would compile if its subpath had lost its types.
// @ts-expect-error: no such option
Cached({ timeToLive: '5m' });
// @ts-expect-error: a port is a number
void startRegistry({ port: '5432' });
// @ts-expect-error: neither a URL nor a client
redisStore(6379);
// @ts-expect-error: not a Keyv
keyvStore(1);
// @ts-expect-error: not a file's content
parseRules(1);
