import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { afterEach } from '@jest/globals';
import { type ProxyOptions, type RunningProxy, startProxy } from '@keytracker/proxy';
import { type KeyTrackerOptions, memoryStore } from 'keytracker';
import { serve } from '../http/servers.js';
import { Book, useOrganization, User, Users } from '../support/organization.js';

export const FRESH = { 'Cache-Control': 'max-age=600' };

export interface Sent {
  method?: string;
  body?: string | Buffer;
}

/** Resolves with the head. `path` is sent as it stands. */
export function open(url: string, path: string, headers = {}, { method = 'GET', body }: Sent = {}) {
  return new Promise<http.IncomingMessage>((resolve, reject) => {
    http.request(url, { path, method, headers, agent: false }, resolve).on('error', reject).end(body);
  });
}

export async function send(...args: Parameters<typeof open>) {
  const answer = await open(...args);
  const bytes = await buffer(answer);
  const { statusCode: status, headers } = answer;
  return { status, headers, bytes, text: String(bytes), cache: headers['x-cache'] };
}

type Handler = (request: http.IncomingMessage, response: http.ServerResponse, count: number) => unknown;

/** A proxy in this process, before an origin that `handler` plays. */
export function useProxy() {
  const running: RunningProxy[] = [];
  afterEach(() => Promise.all(running.splice(0).map((proxy) => proxy.close())));
  const organization = useOrganization();

  async function before(origin: string, options: Partial<ProxyOptions> = {}, client: Partial<KeyTrackerOptions> = {}) {
    const cache = await organization.open({ app: 'catalog', stores: [memoryStore({ frozen: true })], ...client });
    const trackers = [User, Users, Book];
    const proxy = await startProxy({ cache, origin: new URL(origin), port: 0, trackers, ...options });
    running.push(proxy);
    let arrivals = 0;
    cache.on('miss', () => arrivals++);
    return {
      cache,
      url: proxy.url,
      close: proxy.close,
      /** How many looks into the cache have found nothing. */
      misses: () => arrivals,
      get: (path = '/', headers = {}, sent?: Sent) => send(proxy.url, path, headers, sent),
      post: (path = '/', headers = {}, body?: string | Buffer) =>
        send(proxy.url, path, headers, { method: 'POST', body }),
    };
  }

  async function start(handler: Handler, options?: Partial<ProxyOptions>, client?: Partial<KeyTrackerOptions>) {
    const seen: http.IncomingMessage[] = [];
    const origin = await serve((request, response) => void handler(request, response, seen.push(request)));
    return { seen, origin, ...(await before(origin, options, client)) };
  }

  return { organization, start, before };
}

/** An origin whose headers, and `status`, are those in the URL's query. Its body counts the requests. */
export const asAsked: Handler = (request, response, count) => {
  const { status = '200', ...headers } = Object.fromEntries(new URL(request.url!, 'http://origin').searchParams);
  response.writeHead(Number(status), headers).end(String(count));
};

export const asking = (headers: Record<string, string>, path = '/') => `${path}?${new URLSearchParams(headers)}`;
