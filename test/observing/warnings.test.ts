import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { param, tracker } from 'keytracker';
import { recordCache } from 'keytracker/testing';
import { Book, eventually, useOrganization, User } from '../support/organization.js';

const organization = useOrganization();
afterEach(() => void jest.restoreAllMocks());

describe('a filter that refuses every key', () => {
  const write = (cache, keys) => cache.run(() => Promise.all(keys.map((key) => cache.getOrSet(key, () => User(7).id))));

  test('is warned of once', async () => {
    const cache = await organization.open();
    await write(cache, ['users-7']);
    await eventually(() => expect(organization.warnings).toHaveLength(1));
    await cache.run(async () => (User(8), cache.set('users-8', 1)));
    await cache.close();
    expect(organization.warnings).toEqual([expect.stringMatching(/Users was tagged.*\/users\/\*.*'users-7'/)]);
  });

  test('is not, where it takes some key', async () => {
    const cache = await organization.open();
    await write(cache, ['/books/1', '/users/7', '/books/2']);
    await cache.close();
    expect(organization.warnings).toEqual([]);
  });

  test('is not, in production', async () => {
    jest.replaceProperty(process, 'env', { ...process.env, NODE_ENV: 'production' });
    const cache = await organization.open();
    await write(cache, ['users-7']);
    await cache.close();
    expect(organization.warnings).toEqual([]);
  });
});

describe('apps on different versions of the shared package', () => {
  test('work together without a word where the parameters agree', async () => {
    const Filtered = tracker('Book', { params: [param.int('id')], keys: ['/books/*'] });
    const older = await organization.open({ app: 'older', trackers: { Book } });
    const newer = await organization.open({ app: 'newer', trackers: { Book: Filtered, User } });
    await older.set('k', 1, { trackers: [Book(1)] });
    await newer.invalidate(Filtered('01'));
    expect(await older.has('k')).toBe(false);
    expect(organization.warnings).toEqual([]);
  });

  test('are warned, by both names, where they do not', async () => {
    await organization.open({ app: 'library', trackers: { Book } });
    await organization.open({ app: 'shop', trackers: [tracker('Book', { params: ['shelf', param.uuid('id')] })] });
    expect(organization.warnings).toEqual([
      expect.stringContaining("'shop' has Book(shelf: text, id: uuid), and 'library' has Book(id: int)"),
    ]);
  });
});

test('recordCache tells which trackers a key has, and what was invalidated', async () => {
  const cache = await organization.open();
  const record = recordCache(cache);
  await cache.run(async () => (User(7), Book(1), cache.set('/users/7', 1)));
  await cache.named('meta').set('/users/7', 1);
  await Book(1).invalidate();
  await cache.delete('k');
  expect(record.trackersOf('/users/7', { cache: '' })).toEqual(['Book(1)', 'User(7)', 'Users()']);
  expect([record.trackersOf('/users/7'), record.trackersOf('other')]).toEqual([[], undefined]);
  expect(record.invalidated).toEqual(['Book(1)', 'k']);
  record.clear();
  record.stop();
  await cache.flush();
  expect([record.invalidated, record.trackersOf('/users/7')]).toEqual([[], undefined]);
});
