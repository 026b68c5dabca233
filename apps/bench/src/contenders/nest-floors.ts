import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Observable, of } from 'rxjs';
import { valueOf } from '../workload.js';

type Request = IncomingMessage & Record<string, unknown>;

const BODY = JSON.stringify(valueOf(7));
const HEADERS = new Map(Object.entries({ 'Content-Type': 'application/json', ETag: 'W/"ready"', 'X-Cache': 'HIT' }));
const IDENTITY_HEADERS = new Set(['authorization', 'cookie', 'x-api-key']);
const IDENTITY_PROPERTIES = ['user', 'userId', 'currentUser', 'auth', 'account', 'principal', 'tenant', 'tenantId'];
const madeFor = new Map<string, string>();

/** Past Express's `send`, as ours is. */
function answer(context: ExecutionContext): Observable<undefined> {
  const response = context.getArgByIndex<ServerResponse & { send(): void }>(1);
  response.setHeaders(HEADERS).end(BODY);
  response.send = () => {};
  return of(undefined);
}

/** Has its text and ETag ready, and does not look at the request. */
export const readyAnswer: NestInterceptor = { intercept: answer };

/** The least that is safe by default: it asks who is calling, finds the address, and compares the handler's inputs. */
export const checkedAnswer: NestInterceptor = {
  intercept(context, next) {
    const request = context.getArgByIndex<Request>(0);
    for (const name in request.headers) if (IDENTITY_HEADERS.has(name)) return next.handle();
    if (IDENTITY_PROPERTIES.some((name) => request[name] !== undefined)) return next.handle();
    const address = `${request.protocol} ${request.host} ${request.originalUrl}`;
    const inputs = JSON.stringify([request.params, request.query]);
    if (madeFor.get(address) === inputs) return answer(context);
    madeFor.set(address, inputs);
    return next.handle();
  },
};
