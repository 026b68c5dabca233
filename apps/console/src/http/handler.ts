import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Operations } from '@keytracker/operations';
import { answer } from '../api/answer.js';
import type { Content } from './assets.js';
import { describeError, Refusal } from './refusal.js';
import type { Site } from './site.js';
import type { Token } from './token.js';

const HEADERS = {
  'Content-Security-Policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  'Cache-Control': 'no-store',
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  // Under `no-referrer`, browsers may send "Origin: null" from the console's own pages.
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'DENY',
};

interface Parts {
  operations: Operations;
  readOnly: boolean;
  site: Site;
  token: Token;
  assets: ReadonlyMap<string, Content>;
}

export function createHandler(parts: Parts): RequestListener {
  return (request, response) => {
    contentFor(request, parts).then(
      (content) => send(response, 200, content),
      (thrown: unknown) => {
        const { status, error, headers } = describeError(thrown);
        // What is left of the body is thrown away, within `requestTimeout`: a closed socket could lose the answer.
        request.resume();
        send(response, status, json({ error }), headers);
      },
    );
  };
}

async function contentFor(request: IncomingMessage, { site, token, assets, ...api }: Parts): Promise<Content> {
  site.checkHost(request.headers);
  const [, path = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? [];

  if (path.startsWith('/api/')) {
    site.checkOrigin(request.headers);
    token.check(request.headers.authorization);
    return json(await answer(request, path.slice('/api/'.length), new URLSearchParams(query), api));
  }

  // The pages hold no data, and must load before they can ask for the token.
  const asset = assets.get(path);
  if (!asset) throw new Refusal('not-found', assets.size > 0 ? 'No such page' : "The console's pages are not built");
  if (request.method === 'GET' || request.method === 'HEAD') return asset;
  throw new Refusal('wrong-method', 'Use GET', { Allow: 'GET, HEAD' });
}

function json(value: unknown): Content {
  return { type: 'application/json', body: `${JSON.stringify(value)}\n` };
}

function send(response: ServerResponse, status: number, { type, body }: Content, headers = {}): void {
  const content = { 'Content-Type': `${type}; charset=utf-8`, 'Content-Length': Buffer.byteLength(body) };
  response.writeHead(status, { ...HEADERS, ...headers, ...content }).end(body);
}
