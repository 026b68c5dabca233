import { expect, test } from '@jest/globals';
import { routeBehindMiddleware as route } from './varied-route.js';

const as = (name) => ({ 'x-badge': name, cookie: `lang=fr; sid=${name}` });
const texts = async ({ get }) => [(await get('/', as('ann'))).text, (await get('/', as('bob'))).text];
const grantsOf = (name) => (name === 'ann' ? ['read', 'edit'] : ['read']);
const annIf = (is) => (is ? 'ann' : 'bob');
const userName = (req) => req.user.name;

class Ability {
  constructor(readonly rules) {}
  can(action) {
    return this.rules.includes(action);
  }
  cannot(action) {
    return !this.rules.includes(action);
  }
}
class Profile {
  locale = 'fr';
  constructor(readonly nickname) {}
}
/** As Clerk has it: a function, with the same fields and methods as its result. */
const callable = (caller) =>
  new Proxy(() => ({ ...caller }), { get: (real, key) => (key in real ? real[key] : caller[key]) });

function signIn(req, name) {
  const grants = grantsOf(name);
  req.user = {
    id: name,
    name,
    grants,
    permissions: new Set(grants),
    details: new Profile(name),
    memberships: [{ orgId: 'acme', nickname: name }],
    authentication: { name: 'google' },
    getAuthentication: () => 'password',
  };
  req.ability = new Ability(grants);
  req.profile = new Profile(name);
  req.auth = callable({ orgId: 'acme', has: ({ permission }) => grants.includes(permission) });
  req.can = (what) => grantsOf(req.user.id).includes(what);
  req.canWhere = ({ where }) => grants.some(where);
  req.getCookie = (key) => new URLSearchParams(req.headers.cookie.replaceAll('; ', '&')).get(key);
  req.getUserId = () => req.user.id;
  req.isAuthenticated = () => Boolean(req.user);
  req.prefs = { get: (_, fallback) => fallback };
  req.setting = () => ({ name: 'dark' });
}

test.each([
  ['a call on an instance', (req) => req.ability.can('read'), (req) => annIf(req.ability.can('edit'))],
  ['one method of an instance', (req) => req.ability.can('read'), (req) => annIf(!req.ability.cannot('edit'))],
  ['a look into a Set', (req) => req.user.permissions.has('read'), (req) => annIf(req.user.permissions.has('edit'))],
  ['a field of an entity', (req) => req.profile.locale, (req) => req.profile.nickname],
  ["a field of the user's entity", (req) => req.user.details.locale, (req) => req.user.details.nickname],
  ['a field of a function', (req) => req.auth.orgId, (req) => annIf(req.auth.has({ permission: 'edit' }))],
  ['a helper that looks up the id', (req) => req.can('read'), (req) => annIf(req.can('edit'))],
  ['a helper that parses the cookies', (req) => req.getCookie('lang'), userName],
  [
    'a filter of a list',
    (req) => req.user.grants.filter((grant) => grant === 'read').length,
    (req) => annIf(req.user.grants.includes('edit')),
  ],
  [
    'the first of a list',
    ({
      user: {
        grants: [first],
      },
    }) => first,
    (req) => annIf(req.user.grants.includes('edit')),
  ],
  [
    'a field of each item',
    (req) => req.user.memberships.map((held) => held.orgId).join(),
    (req) => req.user.memberships[0].nickname,
  ],
  [
    'a field of each item of a copy',
    (req) => [...req.user.memberships].map((held) => held.orgId).join(),
    (req) => req.user.memberships[0].nickname,
  ],
  ["get('email', 'weekly')", (req) => req.prefs.get('email', 'weekly'), userName],
  ["setting('user', 'theme').name", (req) => req.setting('user', 'theme').name, userName],
  ['authentication.name', (req) => req.user.authentication.name, userName],
  ['getAuthentication()', (req) => req.user.getAuthentication(), userName],
  [
    'a callback within an option',
    (req) => req.canWhere({ where: (grant) => grant === 'read' }),
    (req) => annIf(req.canWhere({ where: (grant) => grant === 'edit' })),
  ],
] as any[][])('a vary by %s covers no more', async (_, vary, answer) => {
  expect(await texts(await route(signIn, vary, answer))).toEqual(['ann', 'bob']);
});

test("a guest does not get a user's page where vary reads a field of a function", async () => {
  const app = await route(
    (req, name) => (req.auth = callable({ sessionClaims: name === 'ann' ? { locale: 'en' } : null })),
    (req) => req.auth.sessionClaims?.locale ?? 'en',
    (req) => annIf(req.auth.sessionClaims),
  );
  expect(await texts(app)).toEqual(['ann', 'bob']);
});

test.each([
  ['a helper that looks up the id', (req) => req.can('read')],
  ['a helper that looks for the user', (req) => req.isAuthenticated()],
  ['a helper that parses the cookies', (req) => req.getCookie('lang')],
  ['a call on an instance', (req) => req.ability.can('read')],
] as any[][])('callers share a response that is made from the same call of %s', async (_, call) => {
  const { get } = await route(signIn, call, (req) => `${call(req)}`);
  expect([(await get('/', as('ann'))).cache, (await get('/', as('bob'))).cache]).toEqual(['MISS', 'HIT']);
});

test.each([
  ['a helper that gives the id', (req) => req.getUserId(), userName],
  ['all of a list', (req) => [...req.user.grants].sort().join(), (req) => annIf(req.user.grants.includes('edit'))],
] as any[][])('hits by %s', async (_, vary, answer) => {
  const { get } = await route(signIn, vary, answer);
  expect([(await get('/', as('ann'))).cache, (await get('/', as('ann'))).cache]).toEqual(['MISS', 'HIT']);
});

test('a class on the request stays itself', async () => {
  class Post {
    static #table = 'posts';
    static table() {
      return this.#table;
    }
  }
  const app = await route(
    (req) => (req.entity = Post),
    (req) => req.entity.name,
    (req) => [req.entity === Post, req.entity.table()],
  );
  expect((await app.get('/')).json).toEqual([true, 'posts']);
});

test('a function that vary calls keeps its fields, and is the same on each read', async () => {
  const app = await route(
    (req) => (req.i18n = { t: Object.assign((key) => key, { lng: 'fr' }) }),
    (req) => req.i18n.t('locale'),
    (req) => [req.i18n.t.lng, req.i18n.t === req.i18n.t],
  );
  expect((await app.get('/')).json).toEqual(['fr', true]);
});

test('a function that is called after the response leaves its result as it is', async () => {
  const settings = { theme: 'dark' };
  let kept;
  const app = await route(
    (req) => (req.settings = () => settings),
    (req) => req.settings().theme,
    (req) => ((kept = req.settings), 'page'),
  );
  await app.get('/');
  expect(Object.getOwnPropertyDescriptor(kept(), 'theme')).toMatchObject({ value: 'dark' });
});

test('a getter that throws for a guest does not fail a handler that never reads it', async () => {
  const attach = (req) => Object.defineProperty(req, 'tenant', { get: () => req.user.membership.tenant });
  const app = await route(attach, undefined, () => 'page');
  expect((await app.get('/')).text).toBe('page');
});
