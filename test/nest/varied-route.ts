import { Controller, Get, Req } from '@nestjs/common';
import { Cached } from 'keytracker/nest';
import { type Platform, startApp } from './harness.js';

function controllersFor(vary, answer) {
  @Controller()
  class Pages {
    @Get() @Cached({ vary }) own(@Req() request) {
      return answer(request);
    }
  }
  return [Pages];
}

/** Starts an app with one cached route. A middleware calls `attach` with the request and its `x-badge`. */
export function routeBehindMiddleware(attach, vary, answer) {
  const setup = (nest) => nest.use((request, _, next) => (attach(request, request.headers['x-badge']), next()));
  return startApp('express', { controllers: controllersFor(vary, answer), setup });
}

/** As `routeBehindMiddleware`, with a guard, which on Fastify too gets the request that the handler does. */
export const routeBehindGuard = (platform: Platform) => (attach, vary, answer) => {
  const canActivate = (context) => {
    const request = context.switchToHttp().getRequest();
    attach(request, request.headers['x-badge']);
    return true;
  };
  const setup = (nest) => nest.useGlobalGuards({ canActivate });
  return startApp(platform, { controllers: controllersFor(vary, answer), setup });
};
