import { expect, test } from '@jest/globals';
import { compileKeyFilter } from '@keytracker/core';
import { sampleEntry } from '../../../testing/src/conformance/sample-entry.js';
import { decodeEntry, encodeEntry, prefixesOfWrite } from './entry-format.js';

// Stores hold text like this from released versions. If a change breaks this test, give the format a new marker.
const GOLDEN = [
  'kt1["write-1","books","pages","/é\\u0000",[["language","en"]],"epoch-1",42,20,1000,1001.5,2000,"Infinity",0.25,10,20,' +
    '["User(7)"],["User(7)",["Books()",["/books/*"]]],[["/authors/1"],["Author(1)"]],["/a"]]',
  't{"title":"Emma","at":["d",5]}',
  '592ef3d6',
].join('\n');

const entry = sampleEntry(
  '/é\0',
  { title: 'Emma', at: new Date(5) },
  {
    id: 'write-1',
    cache: 'pages',
    variant: { language: 'en' },
    epoch: 'epoch-1',
    position: 42,
    bytes: 20,
    startedAt: 1000,
    createdAt: 1001.5,
    refreshAt: 2000,
    expiresAt: Infinity,
    refreshProbability: 0.25,
    staleWhileRevalidate: 10,
    staleIfError: 20,
    links: ['User(7)'],
    replay: [
      { id: 'User(7)', filter: undefined },
      { id: 'Books()', filter: compileKeyFilter('/books/*') },
    ],
    sources: { keys: ['/authors/1'], links: ['Author(1)'] },
    cohort: ['/a'],
  },
);
const decode = (text: unknown) => decodeEntry(text, 'books', entry.slot);

test('writes and reads the pinned format', () => {
  expect(encodeEntry(entry, 'books')).toBe(GOLDEN);
  expect(decode(GOLDEN)).toEqual(entry);
  expect(GOLDEN.startsWith(prefixesOfWrite('write-1')[0])).toBe(true);
});

test("keeps 'many' sources, and drops what only this process knows", () => {
  const text = encodeEntry({ ...entry, sources: 'many', softExpiredAt: 5, frozen: true }, 'books');
  expect(decode(text)).toMatchObject({ sources: 'many', softExpiredAt: undefined, frozen: false });
});

test('compiles a filter once', () => {
  expect(decode(GOLDEN)!.replay[1].filter).toBe(decode(GOLDEN)!.replay[1].filter);
});

test('refuses the text cut short anywhere, or with any one character changed', () => {
  for (let index = 0; index < GOLDEN.length; index++) {
    expect(() => decode(GOLDEN.slice(0, index))).toThrow();
    expect(() => decode(`${GOLDEN.slice(0, index)}#${GOLDEN.slice(index + 1)}`)).toThrow();
  }
  expect(() => decode(Buffer.from(GOLDEN))).toThrow('not a string');
});

test("refuses another key's entry, and another app's", () => {
  expect(() => decodeEntry(GOLDEN, 'books', '/other')).toThrow('another key');
  expect(() => decodeEntry(GOLDEN, 'accounts', entry.slot)).toThrow('another key');
});

test('takes another version for absent, not for corrupt', () => {
  expect(decode('kt2 anything')).toBeUndefined();
  expect(decode(GOLDEN.replace('kt1', 'kt10'))).toBeUndefined();
});
