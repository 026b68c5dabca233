import type { Exchange } from '../http/request-scope.js';
import { applyChanges } from './header-changes.js';
import { bodyOf, type StoredResponse } from './stored-response.js';

const DONE = Promise.resolve();

/** Sends a cached response. Resolves once Nest may go on without doing any harm. */
export function replay(exchange: Exchange, stored: StoredResponse): Promise<void> {
  const raw = exchange.scope.rawResponse;
  raw.statusCode = stored.status;
  if (stored.channel === 'send') send(exchange, stored);
  else end(exchange, stored);

  // Fastify's hooks and compression may take their time, and need the response's methods until then.
  if (!raw.writableEnded && !raw.destroyed) return new Promise((done) => raw.once('close', () => done(mute(exchange))));
  mute(exchange);
  return DONE;
}

function send({ response, scope: { platform } }: Exchange, stored: StoredResponse): void {
  applyChanges(stored.headers, response, (name, value) => platform.setHeader(response, name, value));
  platform.setHeader(response, 'X-Cache', 'HIT');
  platform.resend(response, bodyOf(stored));
}

function end({ request, scope: { rawResponse: raw } }: Exchange, stored: StoredResponse): void {
  const body = bodyOf(stored);
  applyChanges(stored.headers, raw, (name, value) => raw.setHeader(name, value));
  raw.setHeader('X-Cache', 'HIT');
  if (body !== undefined && stored.status !== 204) raw.setHeader('Content-Length', Buffer.byteLength(body));
  raw.end(request.method === 'HEAD' ? undefined : body);
}

/** Nest answers with whatever an interceptor gives it, and offers no way to say that the answer has been sent. */
function mute({ response, route }: Exchange): void {
  const methods = response as unknown as Record<string, unknown>;
  methods.send = methods.status = doNothing;
  if (route.redirectsOrRenders) methods.redirect = methods.render = methods.view = doNothing;
}

export function isMuted(response: { send?: unknown }): boolean {
  return response.send === doNothing;
}

function doNothing(this: unknown): unknown {
  return this;
}
