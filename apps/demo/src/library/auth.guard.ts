import { Trackers } from '@demo/trackers';
import { type CanActivate, type ExecutionContext, Injectable, UnauthorizedException } from '@nestjs/common';
import { AccountsClient } from './accounts.client.js';

export interface AuthorizedRequest {
  headers: { authorization?: string };
  userId: number;
}

@Injectable()
export class AuthGuard implements CanActivate {
  constructor(private readonly accounts: AccountsClient) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<AuthorizedRequest>();
    const token = /^Bearer ([\w-]+)$/.exec(request.headers.authorization ?? '')?.[1];
    if (!token) throw new UnauthorizedException();
    request.userId = (await this.accounts.session(token)).userId;

    // From here on, every key that this request caches is linked to the user.
    Trackers.User(request.userId);
    return true;
  }
}
