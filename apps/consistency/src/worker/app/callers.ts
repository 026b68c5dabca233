import { type CanActivate, createParamDecorator, type ExecutionContext, Injectable } from '@nestjs/common';
import type { Party } from '../../workload.js';

export type Headers = Readonly<Record<string, string>>;

export interface SignedRequest {
  readonly headers: Headers;
  user?: { readonly id: Party };
}

/** Each proves who it is in a way of its own, but for the two with API keys. */
export const CREDENTIALS: ReadonlyMap<Party, Headers> = new Map<Party, Headers>([
  ['a stranger', {}],
  ['ann', { authorization: 'Bearer ann' }],
  ['bob', { cookie: 'session=bob' }],
  ['cy', { 'x-api-key': 'cy' }],
  ['di', { 'x-api-key': 'di' }],
  ['eve', { 'x-gateway-subject': 'eve' }],
]);

/** For routes that know a caller only by what it prefers. */
export const LANGUAGES: ReadonlyMap<Party, string> = new Map([
  ['ann', 'en'],
  ['bob', 'fr'],
  ['cy', 'de'],
]);

export function speakerOf(language: string | undefined): Party {
  return [...LANGUAGES].find(([, spoken]) => spoken === language)![0];
}

@Injectable()
export class SignIn implements CanActivate {
  canActivate(execution: ExecutionContext): boolean {
    const request = execution.switchToHttp().getRequest<SignedRequest>();
    for (const [id, headers] of CREDENTIALS) {
      if (Object.entries(headers).some(([name, value]) => request.headers[name] === value)) request.user = { id };
    }
    return true;
  }
}

export function callerOf(request: SignedRequest): Party {
  return request.user?.id ?? 'a stranger';
}

export const Caller = createParamDecorator((_, execution) => callerOf(execution.switchToHttp().getRequest()));
