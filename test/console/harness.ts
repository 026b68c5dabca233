import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterEach, expect } from '@jest/globals';
import { type ConsoleOptions, startConsole } from '@keytracker/console';
import { Operations } from '@keytracker/operations';
import { Book, eventually, useOrganization, User, Users } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';

interface Call {
  /** Sent as JSON, unless it is text or bytes. */
  body?: unknown;
  /** `undefined` leaves a header out. */
  headers?: Record<string, string | undefined>;
}

/** Gives each test a registry of its own, with apps and consoles on it. */
export function useConsoles() {
  const closers: (() => Promise<void>)[] = [];
  afterEach(async () => {
    for (const close of closers.splice(0).reverse()) await close();
  });
  const organization = useOrganization();

  async function serve({ registry = registryUrl(), ...options }: Partial<ConsoleOptions> & { registry?: string } = {}) {
    const operations = new Operations({ registry, schema: organization.schema, actor: 'tester via console' });
    closers.push(() => operations.close());
    const running = await startConsole({ operations, port: 0, ...options });
    closers.push(running.close);
    const { origin, port } = new URL(running.url);

    /** Not `fetch`, which would not send every header and path as it is given. */
    const call = (line: string, { body, headers }: Call = {}) =>
      new Promise<{ status: number; headers: any; text: string; json: any }>((resolve, reject) => {
        const [method, path] = line.split(' ');
        const all = { authorization: `Bearer ${running.token}`, 'content-type': 'application/json', ...headers };
        const sent = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
        request({ host: '127.0.0.1', port, method, path, headers: sent }, (response) => {
          text(response).then((answer) => {
            const json = response.headers['content-type'].includes('json') ? JSON.parse(answer) : undefined;
            resolve({ status: response.statusCode, headers: response.headers, text: answer, json });
          }, reject);
        })
          .on('error', reject)
          .end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
      });
    return { ...running, origin, operations, call };
  }

  return {
    organization,
    serve,
    /** A running app that holds `keys`, linked to `User(7)`, and has listed them in the registry. */
    async app(app: string, keys: string[] = []) {
      // A long lease, which a busy machine cannot make lapse.
      const cache = await organization.open({ app, trackers: { Users, User, Book }, lease: '30s' });
      for (const key of keys) await cache.set(key, 'cached', { trackers: [User(7)] });
      const listed = () => organization.query('select from entries where app = $1', [app]);
      await eventually(async () => expect((await listed()).length).toBeGreaterThanOrEqual(keys.length));
      return cache;
    },
  };
}

export const RULES = String.raw`rules:
  - name: edit
    when: { method: PUT, path: '/books/(\d+)' }
    invalidate: { tracker: Book, args: ['$1'] }
`;

export const inAnHour = () => new Date(Date.now() + 3_600_000).toISOString();
