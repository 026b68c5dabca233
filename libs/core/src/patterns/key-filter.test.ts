import { readFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { LimitExceededError } from '../support/errors.js';
import { compileKeyFilter, escapePattern } from './index.js';

const examples = JSON.parse(readFileSync(new URL('./key-patterns.fixture.json', import.meta.url), 'utf8'));
const matches = (patterns, key) => compileKeyFilter(patterns).matches(key);

test.each(examples)('$patterns on $key gives $matches', (example) => {
  expect(matches(example.patterns, example.key)).toBe(example.matches);
});

test.each([
  ['', [''], ['a']],
  ['ab*ba', ['abba', 'ab\0\nba'], ['aba']],
  ['*ab*b', ['abb'], ['ab']],
  ['?', ['📚', '\ud83d', '\n', '\0'], ['', 'ab']],
  ['*??', ['a📚'], ['📚']],
  ['\ud83d*', ['\ud83d', '\ud83da'], ['📚']],
  ['*\udcda', ['a\udcda'], ['📚']],
  ['\\!a', ['!a'], ['a', 'b']],
  ['a\\', ['a\\'], ['a']],
  ['a{b,c', ['a{b,c'], ['ab']],
  ['a[b', ['a[b'], ['ab']],
  ['}{a,{b,c}]', ['}{a,b]', '}{a,{b,c}]'], ['}a]']],
  ['{a}', ['{a}'], ['a']],
  ['{a{b,c}}', ['{ab}', '{a{b,c}}'], ['ab']],
  ['a{,b}', ['a', 'ab', 'a{,b}'], ['a{', 'a,b}']],
  ['{a,{b,c*}}', ['a', 'b', 'cx', '{b,c*}', '{a,{b,c*}}'], ['{a', 'b}', '{a,b', '{b,c}}x']],
  ['{a\\,b,c}', ['a,b', 'c'], ['a', 'b']],
  ['q:{"a":*,"b":2}', ['q:{"a":17,"b":2}'], ['q:{"a":17,"b":3}']],
  ['f[{tag,author}]', ['f[tag]', 'f[author]'], ['ft']],
  ['f[*]', ['f*', 'f[tag]'], ['fx']],
  ['[0-9]', ['0', '9', '[0-9]'], ['-', '10']],
  ['[!a]', ['b', '📚', '[!a]'], ['a', '']],
  ['[^a]', ['b', '[^a]'], ['a']],
  ['[]a]', [']', 'a'], ['a]']],
  ['[a-]', ['a', '-'], ['b']],
  ['[a\\-c\\]]', ['-', ']'], ['b']],
  ['[z-a]', ['[z-a]'], ['a', 'm', 'z']],
  ['[📗-📚]', ['📘'], ['📛', '\ud83d']],
  ['[[:digit:]x]', ['5', 'x'], ['d', ':']],
  ['{1..12}', ['1', '9', '12', '{1..12}'], ['0', '13', '01', '']],
  ['{1..12}1', ['11', '111', '121'], ['1', '131']],
  ['{10..-2..3}', ['10', '7', '1', '-2'], ['0', '9', '-5']],
  ['{-1..1}', ['-1', '0', '1'], ['-0', '00', '-']],
  ['{08..10}', ['08', '10'], ['8', '07', '010']],
  ['{-02..1}', ['-02', '000', '001'], ['-2', '-00', '1']],
  ['{1..999999999999999}', ['123456789012345'], ['1234567890123456']],
  ['{e..a..2}', ['a', 'c', 'e', '{e..a..2}'], ['b']],
  ['{1..c}', ['{1..c}'], ['1']],
])('%j matches %j and not %j', (pattern, matching, others) => {
  const filter = compileKeyFilter(pattern);
  expect([...matching, ...others].filter((key) => filter.matches(key))).toEqual(matching);
});

describe('lists', () => {
  test('an exclusion wins wherever it stands', () => {
    const filter = compileKeyFilter(['!*/cover', '/books/*', '/users/*']);
    const keys = ['/books/1', '/users/1', '/books/1/cover', '/shelves/1'];
    expect(keys.filter((key) => filter.matches(key))).toEqual(['/books/1', '/users/1']);
  });

  test('a single string can exclude', () => {
    expect([matches('!a', 'a'), matches('!a', 'b')]).toEqual([false, true]);
  });

  test('the caller keeps its own list', () => {
    const list = ['a'];
    const filter = compileKeyFilter(list);
    list.push('b');
    expect(filter.patterns).toEqual(['a']);
  });

  test.each([
    [['/books/1'], '/books/1', '/books/1'],
    [['/a\\*/*.css', '!*x'], '/a*/', '.css'],
    [['/v/[12]/x'], '/v/', '/x'],
    [['/books/*.js', '/boxes/*.css'], '/bo', 's'],
    [['a📚*', 'a📘*'], 'a', ''],
    [['*\ud83d\udcdaa', '*\ud83c\udcdaa'], '', 'a'],
    [['!a*'], '', ''],
  ])('%j has the prefix %j and the suffix %j', (patterns, prefix, suffix) => {
    expect(compileKeyFilter(patterns)).toMatchObject({ prefix, suffix });
  });
});

describe('limits', () => {
  test.each([
    [[], /must not be empty/],
    [undefined, /string or a list of strings, not undefined/],
    [/a/, /string or a list of strings/],
    [['a', 7], /must be a string, not 7/],
    [new Array(1), /must be a string, not undefined/],
  ])('refuses %p', (patterns, message) => {
    expect(() => compileKeyFilter(patterns)).toThrow(TypeError);
    expect(() => compileKeyFilter(patterns)).toThrow(message);
  });

  test('a pattern has up to 8 KiB, and a list up to 1,000 patterns', () => {
    expect(matches('é'.repeat(4096), 'é'.repeat(4096))).toBe(true);
    expect(() => compileKeyFilter('é'.repeat(4096) + 'a')).toThrow(LimitExceededError);
    expect(matches(Array(1000).fill('a'), 'a')).toBe(true);
    expect(() => compileKeyFilter(Array(1001).fill('a'))).toThrow(LimitExceededError);
  });

  test('the longest key can be escaped', () => {
    const key = '*'.repeat(8192);
    expect(matches(escapePattern(key), key)).toBe(true);
  });

  test('what would backtrack or expand for ever finishes', () => {
    expect(matches('*?a'.repeat(100) + '*[b]', 'a'.repeat(1000))).toBe(false);
    expect(matches('{a,aa,*}'.repeat(100) + '[b]', 'a'.repeat(1000))).toBe(false);
    expect(matches('{a,b}'.repeat(200), 'ab'.repeat(100))).toBe(true);
  });

  test('braces nest as deep as a pattern is long', () => {
    const nested = (depth) => '{a,'.repeat(depth) + 'b' + '}'.repeat(depth);
    const filter = compileKeyFilter(`${nested(2000)}{c,d}`);
    const keys = ['ac', 'bd', `${nested(2000)}c`, `${nested(1970)}c`, 'c', 'abc', 'b}c'];
    expect(keys.map((key) => filter.matches(key))).toEqual([true, true, true, true, false, false, false]);
  });
});

test.each([
  ['{1', '..', '3}', '2'],
  ['{1.', '.3', '}', '2'],
  ['{', '1.', '.3}', '2'],
  ['[a', '-', 'c]', 'b'],
  ['[', '^a', ']', 'b'],
  ['', '!a', '', 'b'],
])('between %j, the escaped %j and %j, nothing becomes syntax', (before, text, after, key) => {
  expect(matches(before + text + after, key)).toBe(true);
  expect(matches(before + escapePattern(text) + after, key)).toBe(false);
});
