import { afterEach, beforeEach } from '@jest/globals';
import { Operations, toFailure } from '@keytracker/operations';
import type { KeyTracker, KeyTrackerOptions, TrackerHandle } from 'keytracker';
import { Book, useOrganization, User, Users } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';

/** An organization whose apps publish their trackers, and an operator's tools on its registry. */
export function useOperations() {
  const organization = useOrganization();
  const context = {
    organization,
    operations: undefined as unknown as Operations,
    open: (options: Partial<KeyTrackerOptions> = {}) =>
      organization.open({ trackers: { Users, User, Book }, ...options }),
  };
  beforeEach(() => {
    context.operations = new Operations({ registry: registryUrl(), schema: organization.schema, actor: 'ada' });
  });
  afterEach(() => context.operations.close());
  return context;
}

/** Caches the keys, and waits until the registry lists them. */
export async function hold(cache: KeyTracker, tracker: TrackerHandle, ...keys: string[]) {
  for (const key of keys) await cache.set(key, 'value', { trackers: [tracker] });
  await cache.keys(tracker, { limit: 1 });
}

export function failureOf(work: Promise<unknown>) {
  return work.then(() => Promise.reject(new Error('It did not fail')), toFailure);
}

/** A process that holds a lease and never answers. Gives its id. */
export async function silentMember(organization: ReturnType<typeof useOrganization>, lease: number) {
  const id = crypto.randomUUID();
  await organization.query(`select renew($1, 'books', 'far', 7, $2, current_epoch(), (select position from head))`, [
    id,
    lease,
  ]);
  return id;
}
