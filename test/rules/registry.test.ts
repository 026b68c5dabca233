import { describe, expect, test } from '@jest/globals';
import { PostgresRules, registryOf } from '@keytracker/registry';
import { RuleStore } from '@keytracker/rules';
import { type KeyTracker, LimitExceededError } from 'keytracker';
import {
  applyRules,
  InvalidRulesError,
  listRules,
  parseRules,
  removeRules,
  RulesConflictError,
  watchRules,
} from 'keytracker/rules';
import { Book, eventually, present, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { AUCTION, checkoutRule, simpleRule } from './examples.js';

const org = useOrganization();

/** A client that fires rules. `drops` tells whether a request to `url` invalidates `key`. */
async function serve(rules?, options = {}) {
  const cache = await org.open({ lease: '15s', ...options });
  const runner = await watchRules(cache, { rules });
  const send = (url: string) => runner.around({ url }, () => {});
  const drops = async (url: string, key: string) => {
    await cache.set(key, 'old');
    expect(await cache.has(key)).toBe(true);
    await send(url);
    return !(await cache.has(key));
  };
  return { cache, runner, send, drops };
}

const storeOf = (cache: KeyTracker) => new RuleStore(registryOf(cache).schema, 'test');

describe('a slip', () => {
  const slip = { name: 'route', when: { path: '/bid/:id' }, invalidate: { key: 'k' } };

  test('in code or in a stored set is a warning, and the other rules fire', async () => {
    const applied = await applyRules(await org.open(), 'shop', [slip, simpleRule('a')]);
    expect(applied.warnings).toEqual([expect.stringMatching(/^rules\[0\].when.path may never match: .*not a route/)]);
    const { drops } = await serve([simpleRule('b'), slip]);
    expect([await drops('/a/7', 'a:7'), await drops('/b/7', 'b:7')]).toEqual([true, true]);
    expect(org.warnings).toEqual([
      expect.stringContaining('rules[1].when.path may never match'),
      expect.stringContaining("in the rule set 'shop', rules[0].when.path may never match"),
    ]);
  });

  test('in the apps of a set that the release stored reaches those apps, and no other', async () => {
    const registry = new PostgresRules(registryOf(await org.open()).schema);
    const document = JSON.stringify({ apps: 'shop, books', rules: [simpleRule('a')] });
    await registry.apply({ name: 'old', apps: ['shop, books'], document, source: document, appliedBy: 'test' }, 0, 9);
    const other = await serve([], { app: 'book' });
    expect([await other.drops('/a/7', 'a:7'), org.warnings]).toEqual([false, []]);
    expect(await (await serve()).drops('/a/7', 'a:7')).toBe(true);
    expect(org.warnings).toEqual([expect.stringContaining('For several, write [a, b]')]);
  });
});

describe('a request that is too dear to match', () => {
  const dear = '(?<id>.*a){500}b.*';
  const long = 'a'.repeat(100_000);

  test('invalidates all that it could have, and an ordinary one does not', async () => {
    const { cache, runner } = await serve([
      { name: 'key', when: { body: { key: dear } }, invalidate: { key: 'k:${id}' } },
      { name: 'tracker', when: { body: { tracker: dear } }, invalidate: { tracker: Book, args: ['${id}'] } },
    ]);
    await cache.set('k:a', 'old');
    await cache.set('book', 'old', { trackers: [Book(1)] });
    const left = async (body) => (await runner.around({ url: '/', body }, () => {}), present(cache, ['k:a', 'book']));
    expect([await left({ key: 'a', tracker: 'a' }), org.warnings]).toEqual([['k:a', 'book'], []]);
    expect(await left({ key: long })).toEqual(['book']);
    expect(await left({ tracker: long })).toEqual([]);
    expect(org.warnings[0]).toContain("rule 'key': a condition is too dear");
  });

  test('counts as a step for every value', async () => {
    const steps = [{ body: { first: dear } }, { path: '/pay/(?<id>.+)' }];
    const { runner, drops } = await serve([{ name: 's', sequence: { steps, within: '1h' }, invalidate: { key: 'k' } }]);
    expect(await drops('/pay/7', 'k')).toBe(false);
    await runner.around({ url: '/', body: { first: long } }, () => {});
    expect(await drops('/pay/7', 'k')).toBe(true);
  });
});

describe('rule sets', () => {
  test('have versions, and keep their text', async () => {
    const cache = await org.open();
    const text = `# Bids \uFFFD0041\n${AUCTION}`;
    expect(await applyRules(cache, "o'shop", parseRules(text))).toMatchObject({ version: 1, changed: true });
    expect(await applyRules(cache, "o'shop", parseRules(text))).toMatchObject({ version: 1, changed: false });
    expect(await listRules(cache)).toEqual([
      {
        name: "o'shop",
        version: 1,
        set: parseRules(text),
        appliedAt: expect.any(Date),
        appliedBy: expect.stringMatching(/^books/),
      },
    ]);

    const rules = [{ ...simpleRule('a'), invalidate: { tracker: Book, args: ['\0'] } }];
    await applyRules(cache, "o'shop", { ...parseRules(text), rules });
    const [{ version, set }] = await listRules(cache);
    expect([version, parseRules(set.text).rules[0]!.invalidate]).toEqual([2, { tracker: 'Book', args: ['\0'] }]);
    expect([await removeRules(cache, "o'shop"), await removeRules(cache, "o'shop")]).toEqual([true, false]);
    expect(await listRules(cache)).toEqual([]);
  });

  test('writers take turns, and the latest 20 versions are kept', async () => {
    const caches = await Promise.all([org.open(), org.open(), org.open()]);
    const apply = (n: number, options?) => applyRules(caches[n % 3]!, 'shop', [simpleRule(`r${n}`)], options);
    const applied = await Promise.all(Array.from({ length: 24 }, (_, n) => apply(n)));
    expect(new Set(applied.map(({ version }) => version)).size).toBe(24);
    const kept = (await storeOf(caches[0]!).history('shop')).map(({ version }) => version);
    expect([kept[0], kept.length]).toEqual([24, 20]);

    const racing = await Promise.allSettled([30, 31, 32].map((n) => apply(n, { ifVersion: 24 })));
    const conflict = expect.any(RulesConflictError);
    expect(racing.flatMap((result) => (result.status === 'rejected' ? result.reason : []))).toEqual([
      conflict,
      conflict,
    ]);
  });

  test('the number of sets is bounded', async () => {
    const cache = await org.open();
    await org.query(
      `select apply_rules(gen_random_uuid(), n::text, null, '{}', '', '', null, 200) from generate_series(1, 200) n`,
    );
    await expect(applyRules(cache, 'more', [])).rejects.toThrow(LimitExceededError);
    expect((await applyRules(cache, '7', [])).version).toBe(2);
  });

  test('trackers that would invalidate nothing are reported', async () => {
    const naming = (tracker: string, args: string[]) => ({ ...simpleRule(tracker), invalidate: { tracker, args } });
    const { cache } = await serve([naming('Book', [])], { trackers: { Book } });
    expect(org.warnings).toEqual([expect.stringContaining('Book takes 1 argument(s), and args has 0')]);
    const { warnings } = await applyRules(cache, 'shop', [naming('Book', ['$1']), naming('Bok', ['$1'])]);
    expect(warnings).toEqual(["rule 'Bok': no app has published a tracker named Bok"]);
  });
});

describe('running apps', () => {
  test('start with the sets for their app, beside their own rules', async () => {
    const admin = await org.open({ app: 'admin' });
    await applyRules(admin, 'all', [simpleRule('all')]);
    await applyRules(admin, 'mine', { apps: ['books', 'x'], rules: [simpleRule('mine')] });
    await applyRules(admin, 'theirs', { apps: 'shop', rules: [simpleRule('theirs')] });
    const { drops } = await serve([simpleRule('own')]);
    for (const name of ['all', 'mine', 'own']) expect(await drops(`/${name}/1`, `${name}:1`)).toBe(true);
    expect(await drops('/theirs/1', 'theirs:1')).toBe(false);
  });

  test('follow changes, and keep their rules when a change is refused', async () => {
    const { cache, drops } = await serve();
    await applyRules(cache, 'shop', [simpleRule('a')]);
    await eventually(async () => expect(await drops('/a/1', 'a:1')).toBe(true));

    await expect(applyRules(cache, 'shop', [simpleRule('b'), simpleRule('b')])).rejects.toThrow(InvalidRulesError);
    expect((await listRules(cache))[0]!.set.rules).toEqual([simpleRule('a')]);

    // Version 1 again, with other rules.
    await removeRules(cache, 'shop');
    await applyRules(cache, 'shop', [simpleRule('b')]);
    await eventually(async () => expect(await drops('/b/1', 'b:1')).toBe(true));
    expect(await drops('/a/1', 'a:1')).toBe(false);

    await removeRules(cache, 'shop');
    await eventually(async () => expect(await drops('/b/1', 'b:1')).toBe(false));
  });

  test('keep a set whose new version they cannot read, also after a restart', async () => {
    await applyRules(await org.open(), 'shop', [simpleRule('a')]);
    const running = await serve();
    const document = JSON.stringify({ rules: [{ ...simpleRule('b'), fromTheFuture: true }] });
    const draft = { name: 'shop', apps: null, document, source: document, appliedBy: 'a later release' };
    await new PostgresRules(registryOf(running.cache).schema).apply(draft, undefined, 10);
    await eventually(() => expect(org.warnings.join()).toMatch(/cannot read version 2 .*'shop'.*fromTheFuture/));
    for (const { drops } of [running, await serve()]) {
      expect([await drops('/a/1', 'a:1'), await drops('/b/1', 'b:1')]).toEqual([true, false]);
    }
  });

  test('fire before the handler and after it, also where it throws', async () => {
    const { runner } = await serve([simpleRule('a')]);
    const other = await org.open({ app: 'other', lease: '15s' });
    await other.set('a:1', 'old');
    const handler = async () => {
      expect(await other.has('a:1')).toBe(false);
      expect(await other.set('a:1', 'read before the write')).toBe(true);
      throw new Error('wrote, then failed');
    };
    await expect(runner.around({ url: '/a/1' }, handler)).rejects.toThrow('wrote, then failed');
    expect(await other.has('a:1')).toBe(false);
    expect(await org.query('select reason from log')).toEqual([{ reason: 'rule a' }]);
  });

  test('do not keep what the request read before its handler and caches afterwards', async () => {
    const { cache, send } = await serve([simpleRule('a')]);
    await cache.run(async () => {
      await send('/a/1');
      expect(await cache.set('a:1', 'read by a guard')).toBe(false);
    });
  });

  test('pass on patterns, modes and apps', async () => {
    const invalidate = [{ pattern: 'css/$1/*', mode: 'reference', apps: 'books' }];
    const { cache, send } = await serve([{ name: 'a', when: { url: '/(.*)' }, invalidate }]);
    const other = await org.open({ app: 'other', lease: '15s' });
    await cache.getOrSet('page', () => cache.getOrSet('css/*/main', () => 'x'));
    await Promise.all([cache.set('css/v1/main', 'x'), other.set('css/*/main', 'x')]);
    await send('/*');
    expect(await present(cache, ['page', 'css/*/main', 'css/v1/main'])).toEqual(['css/v1/main']);
    expect(await other.has('css/*/main')).toBe(true);
  });
});

describe('sequences', () => {
  test.each([
    [['/add/a', '/address/a'], true],
    [['/add/a', '/add/b', '/pay/a', '/address/a', '/add/a'], true],
    [['/add/a', '/address/a', '/pay/a'], true],
    [[], false],
    [['/add/a'], false],
    [['/address/a', '/add/a'], false],
    [['/add/b', '/address/a'], false],
    [['/add/b', '/address/b'], false],
  ])('after %j on other clients, /pay/a fires: %s', async (urls, fires) => {
    const servers = await Promise.all([0, 1, 2].map(() => serve([checkoutRule()])));
    for (const [n, url] of urls.entries()) await servers[n % 2]!.send(url);
    expect(await servers[2]!.drops('/pay/a', 'cart:a')).toBe(fires);
  });

  test("the window runs from the first step, on the registry's clock", async () => {
    const { send, drops } = await serve([checkoutRule('1h')]);
    const pass = (time: string) =>
      org.query('update sequence_marks set expires_at = expires_at - $1::interval', [time]);
    await send('/add/a');
    await pass('40 min');
    await send('/address/a');
    await pass('15 min');
    expect(await drops('/pay/a', 'cart:a')).toBe(true);
    await pass('10 min');
    await send('/add/a');
    expect(await drops('/pay/a', 'cart:a')).toBe(false);
    await send('/address/a');
    expect(await drops('/pay/a', 'cart:a')).toBe(true);
  });

  test('one request is one step', async () => {
    const sequence = { steps: Array(3).fill({ url: '/knock/(\\d+)' }), within: '1h' };
    const { drops } = await serve([{ name: 'thrice', sequence, invalidate: { key: '$1' } }]);
    for (const fires of [false, false, true]) expect(await drops('/knock/7', '7')).toBe(fires);
  });

  test('marks are pruned, and a sequence that lost live ones fires rather than miss', async () => {
    const { cache, send, drops } = await serve([checkoutRule()]);
    const registry = new PostgresRules(registryOf(cache).schema);
    await send('/add/expired');
    await org.query(`update sequence_marks set expires_at = now()`);
    for (const url of ['/add/a', '/address/a', '/add/b', '/add/c']) await send(url);
    await registry.pruneMarks(10);
    expect([await org.count('sequence_marks'), await drops('/pay/z', 'cart:z')]).toEqual([4, false]);
    await registry.pruneMarks(1);
    expect([await org.count('sequence_marks'), await drops('/pay/a', 'cart:a')]).toEqual([2, true]);
  });

  test('a busy process prunes by itself', async () => {
    const steps = ['/a', '/b'].map((url) => ({ url, body: { ids: '(.*)' } }));
    const { runner } = await serve([{ name: 'bulk', sequence: { steps, within: 1 }, invalidate: { key: '$1' } }]);
    for (let round = 0; round < 5; round++) {
      await runner.around(
        { url: '/a', body: { ids: Array.from({ length: 1000 }, (_, n) => `${round}-${n}`) } },
        () => {},
      );
    }
    await eventually(async () => expect(await org.count('sequence_marks')).toBeLessThanOrEqual(1000));
  });
});

test("a process that starts cut off fires the registry's rules for its changes once it has read them", async () => {
  const reader = await org.open();
  await applyRules(reader, 'set', [{ name: 'r', when: { path: '/books/(.+)' }, invalidate: { key: '/list/$1' } }]);
  const keys = ['/list/ended', '/list/running', '/list/untouched'];
  const link = await TcpProxy.launch(registryUrl());
  link.cut();
  const cache = await org.open({ registry: link.url });
  const runner = await watchRules(cache);
  await reader.setMany(keys.map((key) => ({ key, value: 'old' })));
  await runner.around({ method: 'PUT', url: '/books/ended' }, () => {});
  await runner.around({ method: 'PUT', url: '/books/running' }, async () => {
    link.heal();
    await eventually(async () => expect(await present(reader, keys)).toEqual(['/list/untouched']));
    await reader.run(() => reader.getOrSet('/list/running', () => 'old'));
  });
  expect(await present(reader, keys)).toEqual(['/list/untouched']);
  await cache.close();
  await link.dispose();
});

test('the limit on classes holds for objects and for any field, and leaves room for ordinary rules', async () => {
  const cache = await org.open();
  const rules = (count, when) =>
    Array.from({ length: count }, (_, n) => ({ name: `r${n}`, when: when(n), invalidate: { key: 'k' } }));
  const dear = rules(1, () => ({ body: { description: `(?i)${'[B-\\x{1e942}]'.repeat(41)}` } }));
  await expect(applyRules(cache, 'set', dear)).rejects.toThrow('larger together than the limit');
  expect(() => parseRules(JSON.stringify({ rules: dear }))).toThrow('larger together than the limit');
  await expect(watchRules(cache, { rules: dear })).resolves.toBeDefined();
  const ordinary = rules(20, (n) => ({ path: `^/${n}/(\\p{L}{2,40})/(\\p{L}{2,40})$` }));
  expect(parseRules(JSON.stringify({ rules: ordinary })).rules).toHaveLength(20);
});
