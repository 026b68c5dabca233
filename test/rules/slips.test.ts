import { describe, expect, test } from '@jest/globals';
import { inspectRules, lineOf } from '@keytracker/rules';
import { dryRun, parseRules } from 'keytracker/rules';

const file = (when: string, invalidate = '{ key: k }') =>
  `rules:\n  - name: a\n    when: ${when}\n    invalidate: ${invalidate}\n`;
const to = (invalidate: string) => file("{ path: '/bid/(\\d+)' }", invalidate);
const slipsOf = (text: string) => inspectRules(text, 'shop.yaml').slips.map(lineOf);
const BID = { url: '/bid/7' };

describe('a slip still loads, and is named with its line', () => {
  test.each([
    ['curly quotes', to('{ key: “/item/$1” }'), 4, /curly quote \(U\+201C\)/],
    ['curly quotes around an argument', to('{ tracker: T, args: [‘$1’] }'), 4, /curly quote/],
    ['curly quotes around an expression', file('{ query: { a: “x” } }'), 3, /curly quote/],
    ['a no-break space', to('{ key: /item/$1\u00a0 }'), 4, /no-break space/],
    ['a zero-width space', to('{ pattern: [a, "/item/\u200b*"] }'), 4, /pattern\[1\]: holds a zero-width space/],
    ['a soft hyphen in a variant', to('{ key: k, variant: { a: o\u00adne } }'), 4, /invisible character \(U\+00AD\)/],
    ["a zero-width space in a field's name", file('{ query: { a\u200b: x } }'), 3, /the name holds a zero-width/],
    ['a separate accent', to('{ key: cre\u0300me }'), 4, /spells è as a letter and a separate accent/],
    ['quotes within quotes', to(`{ key: '"/item/$1"' }`), 4, /starts with a quote/],
    ['a padded key', to("{ key: 'item:$1 ' }"), 4, /ends with a space/],
    ['a folded scalar of two lines', to('\n      key: >\n        item:\n        $1'), 5, /several lines/],
    ['two apps without brackets', `apps: shop, books\n${to('{ key: k }')}`, 1, /write \[a, b\]/],
    ['two apps of a destination', to('\n      key: k\n      apps: shop; books'), 6, /write \[a, b\]/],
    ['two keys without brackets', to('\n      key: /a, /b'), 5, /write a list/],
    ["a route's parameter", file('{ path: /bid/:id }'), 3, /write \(\?<id>\[\^\/\]\+\)/],
    ["OpenAPI's parameter", file("{ url: '/bid/{id}' }"), 3, /not a route/],
    ["a route's parameter as Flask has it", file('{ path: /bid/<id> }'), 3, /write \(\?<id>/],
    ["a route's parameter as a template has it", file("{ path: '/bid/${id}' }"), 3, /write \(\?<id>/],
    ["a route's wildcard", file('{ path: /bid/*rest }'), 3, /write \(\?<rest>\.\+\)/],
    ["a route's parameter in a key", to('{ key: /item/:id }'), 4, /write \$1 or/],
    ["a route's wildcard", file('{ path: /bid/* }'), 3, /only slashes/],
    ["a route's parameter as Next.js has it", file("{ path: '/bid/[id]' }"), 3, /Write \(\?<id>/],
    ['a star after a letter', file('{ path: /bid* }'), 3, /repeats one letter/],
    ['a doubled backslash', file("{ path: '/bid/(\\\\d+)' }"), 3, /matches a backslash/],
    ['two apps with a space', `apps: shop books\n${to('{ key: k }')}`, 1, /write \[a, b\]/],
    ['an unescaped ?', file("{ url: '/bidItem?ItemNo=(.*)' }"), 3, /write \\\?/],
    ['an unescaped ? after a group', file("{ url: '/bid/(\\d+)?max=1' }"), 3, /write \\\?/],
    ['a query in a path', file("{ path: '/bid\\?id=(.*)' }"), 3, /a path ends before the \?/],
    ['a fragment', file("{ url: '/bid#top' }"), 3, /fragment/],
    ["JavaScript's slashes", file("{ url: '/^\\/bid$/' }"), 3, /Leave out the slashes/],
    ['a wildcard in a key', to('{ key: /item/* }'), 4, /write pattern in place of key/],
    ['an escaped ? in a key', to("{ key: '/item\\?id=$1' }"), 4, /\\ is text/],
    ['an expression as a pattern', to('{ pattern: /item/.* }'), 4, /Write \* in place of \.\*/],
    ['a number that JSON spells otherwise', file('{ body: { price: 1.50 } }'), 3, /is 1.5 in a JSON body/],
  ])('%s', (_, text, line, cause) => {
    expect(parseRules(text).rules).toHaveLength(1);
    expect(slipsOf(text)).toEqual([expect.stringMatching(new RegExp(`^shop.yaml:${line}:.*${cause.source}`))]);
  });

  test('and explains a value that is invalid', () => {
    expect(() => parseRules(file('{ url: “/bid” }'))).toThrow('It starts with a curly quote');
    expect(() => parseRules(file('{ url\u200b: /bid }'))).toThrow(/unknown field.*It holds a zero-width space/);
  });
});

test.each([
  ['an optional slash or letter', file("{ path: '(?i)/bids?/?' }")],
  ['an optional query', file("{ url: '/bid(\\?id=.*)?' }")],
  ['a lazy count', file("{ url: '/bid.*?id=(\\d+)' }")],
  ['a ? in a class', file("{ url: '/bid[?&]id=1' }")],
  ['a colon within a segment', file("{ path: '/v1/(?:a|b)/items:batch' }")],
  ['an escaped colon', file("{ path: '/\\:id' }")],
  ['a count', file("{ path: '/a/{1,2}b' }")],
  ['other scripts and emoji', to('{ key: "crème:می\u200cخواهم:👩\u200d💻" }')],
  ['an apostrophe', to(`{ key: "o'brien:l’été" }`)],
  ['alternatives in a pattern', to("{ pattern: '{/a,/b}/*' }")],
  ['a JSON key', to(`{ key: '["item",$1]' }`)],
  ['a character that is written as an escape', to('{ key: "a\\u00a0b" }')],
  ['a description of several lines', `${to('{ key: k }')}    description: >\n      “a”\n      b\n`],
])('%s is no slip', (_, text) => {
  expect(slipsOf(text)).toEqual([]);
});

describe('works as meant', () => {
  test.each(['>', '|', '>-'])('a block scalar with %s', (header) => {
    const text = file(`\n      path: ${header}\n        /bid/(\\d+)`, `\n      key: ${header}\n        /item/$1\n`);
    expect(dryRun(parseRules(text), BID)[0]!.targets).toEqual([{ key: '/item/7' }]);
    expect(slipsOf(text)).toEqual([]);
  });

  test.each(['shop, books', 'shop;books', '“books”', 'books\u200b'])('apps: %s', (apps) => {
    const set = parseRules(`apps: ${apps}\n${to(`\n      key: k\n      apps: ${apps}`)}`);
    expect(dryRun(set, BID, { app: 'books' })[0]!.targets[0]!.apps).toEqual(expect.arrayContaining([apps, 'books']));
    expect(dryRun(set, BID, { app: 'book' })).toEqual([]);
  });
});
