import 'reflect-metadata';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach } from '@jest/globals';
import { Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { KeyTracker, type KeyTrackerOptions, param, tracker } from 'keytracker';
import { KeyTrackerModule } from 'keytracker/nest';
import { registryUrl, uniqueSchema } from '../support/postgres.js';
import { FastifyAdapter } from './fastify-adapter.js';

export const PLATFORMS = ['express', 'fastify'] as const;
export type Platform = (typeof PLATFORMS)[number];

export const Users = tracker('Users');
export const User = tracker('User', { params: [param.int('id')], parents: () => [Users()] });
export const Org = tracker('Org', { params: ['org'] });
export const Member = tracker('Member', { params: ['org', param.int('id')] });

const schema = uniqueSchema();
const cleanups: (() => unknown)[] = [];
let apps = 0;

afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

export function onCleanup(cleanup: () => unknown) {
  cleanups.push(cleanup);
}

/** A long lease, so that a busy machine does not turn hits into misses. */
export function clientOptions(overrides: Partial<KeyTrackerOptions> = {}): KeyTrackerOptions {
  return { app: `app-${++apps}`, registry: registryUrl(), schema, lease: '20s', ...overrides };
}

export function adapterFor(platform: Platform, fastifyOptions = {}): any {
  return platform === 'express' ? new ExpressAdapter() : new FastifyAdapter(fastifyOptions);
}

export interface AppSetup extends ModuleMetadata {
  options?: Partial<KeyTrackerOptions>;
  adapter?: any;
  setup?: (app: any) => unknown;
}

export async function startApp(platform: Platform, { options, adapter, setup, imports = [], ...metadata }: AppSetup) {
  const warnings: string[] = [];
  const logger = { warn: (message: string) => void warnings.push(message) };
  @Module({ ...metadata, imports: [...imports, KeyTrackerModule.forRoot(clientOptions({ logger, ...options }))] })
  class AppModule {}
  const app: any = await NestFactory.create(AppModule, adapter ?? adapterFor(platform), {
    logger: false,
    abortOnError: false,
  });
  await setup?.(app);
  return { ...(await listen(app)), warnings };
}

export async function listen(app: any) {
  const cache: KeyTracker = app.get(KeyTracker);
  const server = app.getHttpServer();
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= app.close());
  onCleanup(() => {
    server.closeAllConnections?.();
    return close();
  });
  await app.listen(0, '127.0.0.1');
  const { port } = server.address();
  const send = (method: string, path: string, options: Call = {}) => call(port, method, path, options);
  const get = (path: string, headers: Call['headers'] = {}) => send('GET', path, { headers });
  /** The `X-Cache` of a GET. */
  const outcome = async (path: string, headers: Call['headers'] = {}) => (await get(path, headers)).cache;
  return { app, cache, port, close, send, get, outcome };
}

interface Call {
  headers?: Record<string, string>;
  /** Sent in parts, each once the one before has had time to arrive. */
  body?: string[];
  agent?: http.Agent;
  signal?: AbortSignal;
}

export interface Answer {
  status: number;
  headers: http.IncomingHttpHeaders;
  cache: string | undefined;
  bytes: Buffer;
  text: string;
  readonly json: any;
  reusedSocket: boolean;
}

/** Unlike `fetch`, this sends the path and headers as given, and neither decodes nor follows anything. */
function call(port: number, method: string, path: string, { body = [], ...options }: Call): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const request = http.request({ host: '127.0.0.1', port, method, path, agent: false, ...options }, (response) => {
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        const { statusCode, headers } = response;
        resolve({
          status: statusCode!,
          headers,
          cache: headers['x-cache'] as string,
          bytes,
          text: bytes.toString(),
          get json() {
            return JSON.parse(bytes.toString());
          },
          reusedSocket: request.reusedSocket,
        });
      }, reject);
    });
    request.on('error', reject);
    void (async () => {
      for (const part of body) {
        request.write(part);
        await sleep(10);
      }
      request.end();
    })();
  });
}

/** Node's own response, on either platform. */
export function raw(response: any): http.ServerResponse {
  return response.raw ?? response;
}

export function latch() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  onCleanup(open);
  return { opened, open };
}

export async function until(condition: () => unknown) {
  const deadline = Date.now() + 30_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
    await sleep(5);
  }
}

/** Whether `work` is still unsettled after a while. A busy machine can only make this true more often. */
export async function staysPending(work: Promise<unknown>) {
  return Promise.race([work.then(() => false), sleep(100, true)]);
}

export async function linkedKeys(cache: KeyTracker, handle: Parameters<KeyTracker['keys']>[0]) {
  return (await cache.keys(handle)).filter(({ app }) => app === cache.app).map(({ key }) => key);
}

/** Signs in by a header whose name gives nothing away. */
export const attaching = (name: string, header = 'x-badge') => ({
  canActivate(context) {
    const request = context.switchToHttp().getRequest();
    if (request.headers[header] !== undefined) request[name] = { id: request.headers[header] };
    return true;
  },
});
