import { expect, test } from '@jest/globals';
import { param, tracker } from 'keytracker';
import { Book, User, Users } from '../support/organization.js';
import { useOperations } from './setup.js';

const t = useOperations();
const OldBook = tracker('Book', { params: ['slug'] });
const check = (trackers, options?) =>
  t.operations.checkTrackers(
    trackers.map(({ definition }) => definition),
    options,
  );

test('lists trackers with their parents and the apps that run each version', async () => {
  const Picky = tracker('Picky', { params: [param.int('id')], parents: (id) => [User(`no ${id}`)] });
  await (await t.open({ app: 'old', trackers: [OldBook, Picky] })).close();
  await t.open();
  expect(await t.operations.trackers()).toMatchObject([
    {
      name: 'Book',
      versions: [
        { params: [{ name: 'id' }], runningApps: ['books'] },
        { params: [{ name: 'slug' }], apps: ['old'], runningApps: [] },
      ],
    },
    { name: 'Picky', parents: [] },
    { name: 'User', parents: ['Users'] },
    { name: 'Users', parents: [], versions: [{ keys: ['/users/*'] }] },
  ]);
});

test('a check goes by the versions that run now, or that ran last within the window', async () => {
  const old = await t.open({ trackers: [OldBook] });
  const current = await t.open({ trackers: [Book, Users] });
  expect(await check([Book, Users, User])).toMatchObject({
    ok: false,
    added: ['User'],
    findings: [{ tracker: 'Book', kind: 'params', apps: ['books'] }],
  });

  await old.close();
  expect(await check([Book, tracker('Users')])).toMatchObject({ ok: true, findings: [{ kind: 'filter-widened' }] });

  await current.close();
  expect((await check([tracker('Users', { keys: '/users/1*' })])).findings).toMatchObject([
    { tracker: 'Book', kind: 'removed', breaking: true },
    { tracker: 'Users', kind: 'filter-narrowed', breaking: true },
  ]);
  await t.organization.query(`update releases set seen_at = seen_at - interval '2 days'`);
  expect(await check([User])).toMatchObject({ ok: true, apps: [] });
  expect((await check([User], { seenWithin: '3d' })).ok).toBe(false);
});
