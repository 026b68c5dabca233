import type { LinkedKey } from 'keytracker';
import type { Reading } from '../library/reading.controller.js';
import type { HttpClient } from './http.js';
import { check, say, type Step } from './step.js';

/** User 1 reads book 7, and user 2 book 8. Library's one request caches `/users/:id` and then `/books/:id`. */
async function read(library: HttpClient, userId: 1 | 2): Promise<Reading> {
  const path = `/reading/${userId === 1 ? 7 : 8}`;
  const { status, body } = await library.get<Reading>(path, { Authorization: `Bearer token-${userId}` });
  if (status !== 200) throw new Error(`GET ${path} answered ${status}`);
  return body;
}

function sources({ user, book }: Reading): string[] {
  return [`/users/${user.id} ${user.cache}`, `/books/${book.id} ${book.cache}`];
}

async function keys(library: HttpClient, of: string): Promise<string[]> {
  const { body } = await library.get<LinkedKey[]>(`/admin/${of}/keys`);
  return body.map(({ app, key }) => `${app} ${key}`).sort();
}

export const TRACKER_STEPS: Step[] = [
  {
    title: 'A request tags trackers, and the keys that it caches afterwards are linked to them',
    async play({ library }) {
      say('library: GET /reading/7 authorizes user 1, tags User(1), caches /users/1, tags Book(7), caches /books/7');
      check('the first request', sources(await read(library, 1)), ['/users/1 MISS', '/books/7 MISS']);
      check('the same again', sources(await read(library, 1)), ['/users/1 HIT', '/books/7 HIT']);
      check('User(1).keys()', await keys(library, 'users/1'), ['library /books/7', 'library /users/1']);
      check('Book(7).keys()', await keys(library, 'books/7'), ['library /books/7']);
    },
  },
  {
    title: 'Book(7).invalidate() drops the book alone',
    async play({ library }) {
      say('library: PUT /books/7/title calls Book(7).invalidate()');
      await library.send('PUT', '/books/7/title', { title: 'The Modern Prometheus' });
      const next = await read(library, 1);
      check('the next request', sources(next), ['/users/1 HIT', '/books/7 MISS']);
      check('the title', next.book.title, 'The Modern Prometheus');
    },
  },
  {
    title: "A rename in accounts is in library's very next response",
    async play({ accounts, library }) {
      await read(library, 2);
      await accounts.get('/users/1');
      const before = await read(library, 1);
      check('library, before', [before.user.name, before.user.cache], ['Ada', 'HIT']);
      check("accounts' own cache, before", (await accounts.get('/users/1')).cache, 'HIT');

      say('accounts: PUT /users/1/name emits user.renamed, whose listener calls User(1).invalidate()');
      await accounts.send('PUT', '/users/1/name', { name: 'Augusta' });
      const after = await read(library, 1);
      check('library, with no sleep', [after.user.name, after.user.cache], ['Augusta', 'MISS']);
      const own = await accounts.get<{ name: string }>('/users/1');
      check("accounts' own cache", [own.body.name, own.cache], ['Augusta', 'MISS']);
      check("another user's entries", sources(await read(library, 2)), ['/users/2 HIT', '/books/8 HIT']);
    },
  },
  {
    title: 'A tracker filtered to /users/* leaves /books/:id alone',
    async play({ accounts, library }) {
      say("library tagged Settings(1), which has keys: ['/users/*'], before it cached both keys");
      say('accounts: PUT /users/1/language has @Invalidates(Settings)');
      await accounts.send('PUT', '/users/1/language', { language: 'fr' });
      const next = await read(library, 1);
      check('the next request', sources(next), ['/users/1 MISS', '/books/7 HIT']);
      check('the language', next.user.language, 'fr');
    },
  },
  {
    title: "Users().invalidate() drops every user's entry through the parent",
    async play({ accounts, library }) {
      say('no request tagged Users() itself: it is the parent of User(id)');
      say('accounts: POST /users/refresh calls Users().invalidate()');
      await accounts.send('POST', '/users/refresh');
      check('user 1', sources(await read(library, 1)), ['/users/1 MISS', '/books/7 HIT']);
      check('user 2', sources(await read(library, 2)), ['/users/2 MISS', '/books/8 HIT']);
    },
  },
];
