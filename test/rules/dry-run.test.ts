import { describe, expect, test } from '@jest/globals';
import { param, tracker } from 'keytracker';
import { dryRun, parseRules } from 'keytracker/rules';
import { AUCTION, checkoutRule, simpleRule } from './examples.js';

const auction = parseRules(AUCTION);

function run(when, invalidate, request) {
  return dryRun([{ name: 'rule', when, invalidate }], { url: '/', ...request })[0];
}

/** The keys, patterns and trackers that one rule invalidates. */
function hit(when, invalidate, request) {
  return run(when, invalidate, request)?.targets.map(
    (target: any) => target.key ?? target.tracker ?? target.pattern.join(' '),
  );
}

describe('the auction', () => {
  test('a bid from the region fires both rules', () => {
    const key = '/viewItem?ItemNo=7';
    const outcome = { request: 0, fires: true, problems: [] };
    expect(dryRun(auction, { method: 'POST', url: '/bidItem?ItemNo=7', ip: '203.0.113.9' })).toEqual([
      { ...outcome, rule: 'bid', targets: [{ key }] },
      { ...outcome, rule: 'regional-bid', targets: [{ key, variant: { region: 'one' } }, { tracker: 'Item(7)' }] },
    ]);
  });

  test.each([
    ['POST', '/bidItem?ItemNo=7', '198.51.100.1', ['bid']],
    ['post', 'http://shop.example/bidItem?ItemNo=7#top', undefined, ['bid']],
    ['GET', '/bidItem?ItemNo=7', '203.0.113.9', ['regional-bid']],
    ['GET', '/bidItem?ItemNo=7x', '203.0.113.9', []],
    ['POST', '/v2/bidItem?ItemNo=7', '203.0.113.9', []],
  ])('%s %s from %s', (method, url, ip, rules) => {
    expect(dryRun(auction, { method, url, ip }).map(({ rule }) => rule)).toEqual(rules);
  });

  test('a set for other apps fires nothing', () => {
    const set = { apps: ['shop'], rules: [simpleRule('a')] };
    expect(['shop', 'books'].map((app) => dryRun(set, { url: '/a/1' }, { app }).length)).toEqual([1, 0]);
  });
});

describe('conditions', () => {
  test.each([
    [
      '203.0.*.*',
      ['203.0.113.9', '::ffff:203.0.113.9', '::FFFF:cb00:7109', '203.0.113.9:5000'],
      ['203.1.0.1', '2001:db8::1'],
    ],
    ['10.*.0.1', ['10.200.0.1'], ['10.200.0.11']],
    ['192.0.2.128/25', ['192.0.2.128', '::ffff:192.0.2.255'], ['192.0.2.127', '::192.0.2.200']],
    [
      '2001:DB8::/32',
      ['2001:db8:0:0:0:0:0:1', '[2001:db8::1]:443', '2001:db8::1%eth0'],
      ['2001:db9::1', '32.1.13.184'],
    ],
    ['::ffff:192.0.2.0/120', ['192.0.2.9'], ['192.0.3.9']],
    [['::1', '127.0.0.1'], ['0:0:0:0:0:0:0:1', '::ffff:127.0.0.1'], ['127.0.0.2']],
    ['0.0.0.0/0', ['192.0.2.9'], ['unknown', '', undefined, '1.2.3']],
  ])('ip %s', (range, inside, outside) => {
    expect([...inside, ...outside].filter((ip) => run({ ip: range }, { key: 'k' }, { ip }))).toEqual(inside);
  });

  const when = {
    method: ['PUT', 'patch'],
    path: '/shops/(\\w+)',
    query: { lang: '(?P<lang>\\w+)' },
    headers: { 'X-Tenant': 't-(?<tenant>\\d+)' },
    cookies: { cart: '(?<cart>.+)' },
    body: { 'item.id': '(?<item>\\d+)', 'item.sold': true },
  };
  const request = {
    method: 'PATCH',
    url: '/shops/north?x=1&lang=de',
    ip: '::ffff:192.0.2.1',
    headers: { 'x-tenant': 't-4', cookie: 'a=b=c; cart="c%31"' },
    body: { item: { id: 9, sold: true } },
  };

  test('each can capture', () => {
    const key = '$1 ${lang} ${tenant} ${cart} ${item} ${method} ${ip} ${1}0 $$1 $filter';
    expect(hit(when, { key }, request)).toEqual(['north de 4 c1 9 PATCH 192.0.2.1 north0 $1 $filter']);
  });

  test.each([
    { method: 'POST' },
    { url: '/shops/north/x?lang=de' },
    { url: '/shops/north' },
    { headers: { 'x-tenant': 't-4' } },
    { headers: { 'x-tenant': 'at-4', cookie: 'cart=1' } },
    { body: { item: { id: 9, sold: false } } },
    { body: { item: { id: {}, sold: true } } },
    { body: { item: null } },
    { body: Buffer.from('item') },
  ])('all must hold: %j', (change) => {
    expect(run(when, { key: 'k' }, { ...request, ...change })).toBeUndefined();
  });

  test('any of several sources fires every destination', () => {
    const sources = [{ url: '/a/(\\d+)' }, { body: { id: '(\\d+)' } }];
    const destinations = [{ key: 'k$1' }, { pattern: ['p$1/*', '!p$1/x'] }];
    expect(hit(sources, destinations, { url: '/a/1' })).toEqual(['k1', 'p1/* !p1/x']);
    expect(hit(sources, destinations, { body: { id: 2 } })).toEqual(['k2', 'p2/* !p2/x']);
  });

  test('each value of a repeated field counts', () => {
    const repeated = { query: { l: '(?<l>.*)' }, body: { 'items.id': '(?<id>\\d+)' } };
    const body = { items: [{ id: 1 }, { id: 'x' }, { id: [2, 1] }] };
    expect(hit(repeated, { key: '${l}${id}' }, { url: '/?l=a&l=b', body })).toEqual(['a1', 'a2', 'b1', 'b2']);
  });

  test('past 1,000 values, a wildcard stands in for the rest', () => {
    const body = { ids: Array.from({ length: 1001 }, (_, n) => n) };
    const { targets, problems } = run({ body: { ids: '(.*)' } }, { key: '/v?id=$1' }, { body })!;
    expect(targets.slice(999)).toEqual([{ key: '/v?id=999' }, { pattern: ['/v\\?id=*'] }]);
    expect(problems).toEqual([expect.stringMatching(/1,000 values/)]);
  });

  test('an expression that would backtrack for ever ends', () => {
    expect(run({ url: '/(a+)+b' }, { key: '$1' }, { url: `/${'a'.repeat(8000)}cb` })).toBeUndefined();
  });
});

describe('captures', () => {
  const when = { url: '/(?<dir>[^?]*)\\?q=(?<q>.*)' };

  test('are literal', () => {
    expect(hit(when, { key: '/v?q=${q}' }, { url: '/?q=*' })).toEqual(['/v?q=*']);
    expect(hit(when, { pattern: '${q}/*' }, { url: '/?q=!*' })).toEqual(['\\!\\*/*']);
    expect(hit(when, { pattern: '${q}/*' }, { url: '/?q=%2A' })).toEqual(['%2A/*', '\\*/*']);
    expect(hit(when, { key: '${q}' }, { url: '/?q=$1$&' })![0]).toBe('$1$&');
  });

  test('give a key as it was sent, decoded, and as clients encode it', () => {
    expect(hit(when, { key: '/v?q=${q}' }, { url: '/?q=%c3%a9+@' })).toEqual(
      ['%c3%a9+@', 'é @', '%C3%A9%20%40', '%C3%A9%20@', '%C3%A9+%40'].map((text) => `/v?q=${text}`),
    );
    expect(hit({ body: { q: '(.*)' } }, { key: '/$1' }, { body: { q: 'a b' } })).toEqual(['/a b', '/a%20b']);
  });

  test('reach trackers and variants decoded, with + a space only in the query', () => {
    const { targets } = run(
      when,
      { tracker: 'T', args: ['${dir}', '${q}'], variant: { q: '${q}' } },
      { url: '/a+%62?q=a+%62' },
    )!;
    expect(targets).toEqual([{ tracker: 'T("a+b","a b")', variant: { q: 'a b' } }]);
  });

  test("take the tracker's own spelling, or every one where only its name is known", () => {
    const spelled = (given) => hit(when, { tracker: given, args: ['${q}'] }, { url: '/?q=042' });
    expect(spelled(tracker('T', { params: [param.int('id')] }))).toEqual(['T(42)']);
    expect(spelled(tracker('T', { params: ['id'] }))).toEqual(['T(042)']);
    expect(spelled('T')).toEqual(['T(42)', 'T(042)']);
    expect(() => spelled(tracker('T'))).toThrow('rules[0].invalidate.tracker: T takes 0 argument(s), and args has 1');
  });

  test('may be ill-formed', () => {
    expect(hit(when, { key: '${q}' }, { url: '/?q=%E0%A4%A' })![0]).toBe('%E0%A4%A');
    expect(hit({ body: { q: '(.*)' } }, { key: '$1' }, { body: { q: '\ud800\0\n' } })![0]).toBe('\ud800\0\n');
  });

  test('that are too long skip only their own destinations', () => {
    const destinations = [{ key: '${q}' }, { pattern: '${q}*' }, { tracker: 'T', args: ['${q}'] }, { key: 'list' }];
    const { targets, problems } = run(when, destinations, { url: `/?q=${'x'.repeat(9000)}` })!;
    expect(targets).toEqual([{ key: 'list' }]);
    expect(problems).toHaveLength(3);
  });
});

test('a sequence is tried on a list of requests', () => {
  const urls = ['/add/a', '/pay/a', '/address/a', '/pay/b', '/pay/a'];
  const outcomes = dryRun(
    [checkoutRule()],
    urls.map((url) => ({ url })),
  );
  expect(outcomes.map(({ request, steps, fires }) => [request, steps, fires])).toEqual([
    [0, [1], false],
    [1, [3], false],
    [2, [2], false],
    [3, [3], false],
    [4, [3], true],
  ]);
  expect(outcomes[4]!.targets).toEqual([{ key: 'cart:a' }]);
});
