import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { ROOT } from '../workspace/shell.js';
import { readPage } from './pages.js';

const { text } = readPage('docs/internals/source-map.md');

test('every path in the map exists', () => {
  const paths = text.match(/(?<=`)[\w-]+(\/[\w.-]+)+(?=`)/g);
  const exists = (path) => ['', 'libs/core/src', 'libs/nest/src'].some((base) => existsSync(join(ROOT, base, path)));
  expect(paths).toContain('writing/may-store.ts');
  expect(paths.filter((path) => !exists(path))).toEqual([]);
});

test('the map names every folder of the core', () => {
  const folders = readdirSync(join(ROOT, 'libs/core/src')).filter((name) => !name.includes('.'));
  expect(folders.filter((name) => !text.includes(`\`${name}\``))).toEqual([]);
});
