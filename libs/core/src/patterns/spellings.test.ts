import { expect, test } from '@jest/globals';
import { compileKeyFilter, escapePattern, isUsualSpelling, respellPatterns, urlSpellings } from './index.js';

const reaches = (patterns: string[], key: string) =>
  [patterns, respellPatterns(patterns) ?? patterns].some((list) => compileKeyFilter(list).matches(key));

const strictly = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);

const ONE_URL = [
  ['/tags/crème', '/tags/cr%C3%A8me', '/tags/cr%c3%a8me', '/tags/cre%CC%80me'],
  ['/tags/a b', '/tags/a%20b'],
  ['/users/ann@example.test', '/users/ann%40example.test'],
  ['/wiki/Foo_(bar)', '/wiki/Foo_%28bar%29'],
  ["/search?q=O'Brien Jr", '/search?q=O%27Brien%20Jr', '/search?q=O%27Brien+Jr', "/search?q=O'Brien%20Jr"],
  ['/search?q=a,b c', '/search?q=a,b+c', '/search?q=a%2Cb+c'],
  ['/search?q=a b', '/search?q=a+b', '/search?q=a%20b'],
  ['/search?f[tag]=😀', '/search?f%5Btag%5D=%F0%9F%98%80', '/search?f[tag]=%F0%9F%98%80'],
];

test.each(ONE_URL.map((urls) => [urls]))('each of %j names the others, as a key and as a pattern', (urls) => {
  for (const url of urls) {
    expect(urlSpellings(url)).toEqual(expect.arrayContaining(urls));
    expect([url, urls.filter((other) => !reaches([escapePattern(url)], other))]).toEqual([url, []]);
  }
});

test.each([
  [['/tags/crème*'], '/tags/cr%C3%A8me?page=2', true],
  [['*/crème'], '/api/tags/cr%C3%A8me', true],
  [['/tags/{crème,thé}'], '/tags/th%C3%A9', true],
  [['/search?f[tag]=*'], '/search?f%5Btag%5D=new', true],
  [['/tags/crème'], '/tags/creme', false],
  [['/files/a%2Fb'], '/files/a/b', false],
  [['/files/%2A'], '/files/other', false],
  [['/tags/é*', '!/tags/*/cover'], '/tags/%C3%A9/cover', false],
])('%j and %s: %s', (patterns, key, expected) => {
  expect(reaches(patterns, key)).toBe(expected);
});

test('what has one spelling, or is no URL, gains none', () => {
  for (const text of ['/users/7', '/users/7?full=1', 'user:crème']) {
    expect([urlSpellings(text), respellPatterns([text])]).toEqual([[text], undefined]);
  }
  expect(respellPatterns(['/v[12]/{users,books}/*', '!/crème'])).toBeUndefined();
});

test('a pattern that is too long to spell out stays within the limit, and still covers its key', () => {
  const text = `/${'é'.repeat(1300)}`;
  expect([reaches([text], encodeURI(text)), reaches([text], '/other')]).toEqual([true, false]);
});

test('any text, as a key or a pattern, reaches each path that a route would be cached under', () => {
  const alphabet = [...'aZ7 é😀%+&=@:,;[]{}\\*!^"\'|-.', 'e\u0301', '\ud800', '%C3', '%41'];
  let seed = 12;
  const next = (below: number) => (seed = (seed * 48271) % 2147483647) % below;
  let checked = 0;
  for (let round = 0; round < 1000; round++) {
    const text = Array.from({ length: 1 + next(6) }, () => alphabet[next(alphabet.length)]).join('');
    expect(() => [urlSpellings(`/${text}`), reaches([`/${text}`], '/')]).not.toThrow();
    // With a percent sign, text may be taken for an escape.
    if (/[%\ud800]/u.test(text)) continue;
    for (const path of [encodeURI(`/${text}`), `/${encodeURIComponent(text)}`, `/${strictly(text)}`].filter(
      isUsualSpelling,
    )) {
      const reached = [urlSpellings(`/${text}`).includes(path), reaches([escapePattern(`/${text}`)], path)];
      expect([text, path, reached]).toEqual([text, path, [true, true]]);
      checked++;
    }
  }
  expect(checked).toBeGreaterThan(900);
});
