// The names that an example in the docs may use without declaring them. Its own declarations hide these.
import * as keytracker from 'keytracker';
import type { Kysely } from 'kysely';

const { param, tracker } = keytracker;

export const shared = {
  Users: tracker('Users'),
  User: tracker('User', { params: [param.int('id')] }),
  Book: tracker('Book', { params: [param.uuid('id')] }),
};

declare global {
  const createKeyTracker: typeof keytracker.createKeyTracker;
  const cache: keytracker.KeyTracker;
  const Trackers: typeof shared;
  const db: Kysely<{ users: { id: number; name: string } }>;

  const user: { id: number; name: string };
  const bookId: string;
  const ratesUrl: string;
  function loadBook(id: string): Promise<{ id: string; title: string }>;
  function loadRates(): Promise<Record<string, number>>;
  function hashStylesheet(): Promise<string>;
}
