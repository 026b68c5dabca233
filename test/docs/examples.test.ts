import { beforeAll, expect, test } from '@jest/globals';
import { ROOT, succeed } from '../workspace/shell.js';
import { exampleErrors, examplesIn } from './examples.js';
import { readPages } from './pages.js';
import { TUTORIAL } from './tutorial-steps.js';

const WRONG = {
  path: 'wrong.md',
  text: [
    '# Wrong',
    '```ts',
    "await cache.set('/a', 1);",
    "await cache.set('/a', 1, { tll: '5m' });",
    '```',
    '- In a list:',
    '  ```typescript',
    "  import '@keytracker/core';",
    "  import { absent } from 'keytracker/nest';",
    '  Trackers.User();',
    '  export const loose = (argument) => argument;',
    '  ```',
    '```sh',
    'not TypeScript',
    '```',
  ].join('\n'),
};

// The tutorial's blocks import each other, and its own test compiles them.
const pages = readPages().filter(({ path }) => path !== TUTORIAL);
const isWrong = (error: string) => error.startsWith(`${WRONG.path}:`);
let errors: string[];

beforeAll(async () => {
  await succeed(ROOT, ['node', 'scripts/build.js']);
  errors = exampleErrors([...pages, WRONG]);
}, 300_000);

test('every example compiles against the built package', () => {
  expect(pages.flatMap(examplesIn).length).toBeGreaterThan(20);
  expect(errors.filter((error) => !isWrong(error))).toEqual([]);
});

test('a wrong example fails, at its page and line', () => {
  expect(errors.filter(isWrong)).toEqual([
    expect.stringMatching(/^wrong.md:4: .*'tll'/s),
    expect.stringMatching(/^wrong.md:8: .*'@keytracker\/core'/),
    expect.stringMatching(/^wrong.md:9: .*'absent'/),
    expect.stringMatching(/^wrong.md:10: Expected 1 arguments/),
    expect.stringMatching(/^wrong.md:11: .*implicitly has an 'any' type/),
  ]);
});
