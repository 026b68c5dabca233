import type { IncomingMessage, ServerResponse } from 'node:http';
import type { FrameworkResponse, Platform } from './platform.js';

const SEND_LISTENER = Symbol('keytracker.sendListener');

interface Reply extends FrameworkResponse {
  readonly raw: ServerResponse;
  header(name: string, value: unknown): unknown;
  [SEND_LISTENER]?: (body: unknown) => void;
}

type Hook = (...args: never[]) => void;

interface FastifyInstance {
  addHook(name: string, hook: Hook): unknown;
  after(callback: () => void): unknown;
}

export const fastify: Platform = {
  sendMakesEtag: false,

  install(instance, enter) {
    const app = instance as FastifyInstance;
    addFirstHook(app, 'onRequest', (request: { raw: IncomingMessage }, reply: Reply, done: () => void) =>
      enter(request.raw, reply.raw, done),
    );
    addFirstHook(app, 'onSend', (_request: unknown, reply: Reply, body: unknown, done: () => void) => {
      reply[SEND_LISTENER]?.(body);
      done();
    });
  },

  patternOf: (request) => (request as { routeOptions?: { url?: string } }).routeOptions?.url ?? '',

  setHeader: (response, name, value) => void (response as Reply).header(name, value),

  onSend(response, listener) {
    (response as Reply)[SEND_LISTENER] = listener;
  },

  resend: (response, body) => void response.send(body),
};

/**
 * Hooks run in the order of their adding, and Nest adds the one that runs middleware before any module exists.
 * Fastify has no public way to go first, so this moves the hook within Fastify's own list.
 */
function addFirstHook(app: FastifyInstance, name: string, hook: Hook): void {
  app.addHook(name, hook);
  app.after(() => {
    const symbol = Object.getOwnPropertySymbols(app).find(({ description }) => description === 'fastify.hooks');
    const hooks: Hook[] | undefined = symbol && Reflect.get(app, symbol)[name];
    if (!hooks?.includes(hook)) throw new Error('keytracker does not support this version of Fastify');
    hooks.unshift(...hooks.splice(hooks.indexOf(hook), 1));
  });
}
