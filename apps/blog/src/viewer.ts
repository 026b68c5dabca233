import { createParamDecorator, type ExecutionContext, UnauthorizedException } from '@nestjs/common';
import type { IncomingMessage } from 'node:http';

export const NOBODY = 0;

/** The id of who is signed in, as a gateway in front of the app would pass it on. */
export function viewerOf({ headers }: Pick<IncomingMessage, 'headers'>): number {
  return Number(/^\d{1,9}$/.exec(String(headers['x-user-id']))?.[0] ?? NOBODY);
}

export const Viewer = createParamDecorator((_, context: ExecutionContext) =>
  viewerOf(context.switchToHttp().getRequest()),
);

export const SignedIn = createParamDecorator((_, context: ExecutionContext) => {
  const viewer = viewerOf(context.switchToHttp().getRequest());
  if (viewer === NOBODY) throw new UnauthorizedException();
  return viewer;
});
