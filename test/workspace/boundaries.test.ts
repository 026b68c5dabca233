import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { attempt, copyWorkingTree, link, ROOT, scratchDirectory } from './shell.js';

const BOUNDARY = '@nx/enforce-module-boundaries';
const BUILTIN = 'no-restricted-imports';

const CASES = [
  ['libs/core', '@keytracker/stores', [BOUNDARY]],
  ['libs/core', '../../registry/src/index.js', [BOUNDARY]],
  ['libs/core', 'pg', [BOUNDARY]],
  ['libs/core', 'kysely', [BOUNDARY]],
  ['libs/core', 'ioredis', [BOUNDARY]],
  ['libs/core', '@nestjs/common', [BOUNDARY]],
  ['libs/core', 'node:net', [BUILTIN]],
  ['libs/core', 'fs/promises', [BUILTIN]],
  ['libs/core', 'node:async_hooks', []],
  ['libs/registry', 'keytracker/nest', [BOUNDARY]],
  ['libs/rules', '@keytracker/core', []],
  ['libs/registry', 'pg', []],
  ['libs/untagged', '@keytracker/core', [BOUNDARY]],
] as const;

const CIRCLE = 'keytracker/small-circles';
const ring = (name: string, size: number, rules: string[]) =>
  Array.from({ length: size }, (_, n) => [`libs/rules/src/${name}-${n}.ts`, `./${name}-${(n + 1) % size}.js`, rules]);

const FILES = [
  ['libs/core/src/log/down.ts', '../entries/entry.js', []],
  ['libs/core/src/entries/up.ts', '../log/lease.js', [BUILTIN]],
  ['libs/core/src/log/root.ts', '../index.js', [BUILTIN]],
  ['libs/core/src/unlisted/any.ts', '../support/time.js', [BUILTIN]],
  ...ring('three', 3, []),
  ...ring('four', 4, [CIRCLE]),
] as [string, string, string[]][];

const workspace = scratchDirectory();
const fileOf = (index: number) => `${CASES[index][0]}/src/case-${index}.ts`;
const broken = new Map<string, string[]>();

function write(file: string, text: string) {
  mkdirSync(dirname(join(workspace, file)), { recursive: true });
  writeFileSync(join(workspace, file), text);
}

// The real configuration around empty libs, and no project graph on disk, as in a fresh clone.
beforeAll(async () => {
  await copyWorkingTree(workspace, [
    ':(glob)*.json',
    ':(glob)**/project.json',
    'eslint.config.js',
    'scripts',
    '.gitignore',
  ]);
  link(join(workspace, 'node_modules'), join(ROOT, 'node_modules'));
  for (const lib of ['core', 'stores', 'registry', 'nest']) write(`libs/${lib}/src/index.ts`, 'export {};\n');
  CASES.forEach(([, name], index) => write(fileOf(index), `export * from '${name}';\n`));
  for (const [file, name] of FILES) write(file, `export type * from '${name}';\n`);

  const { stdout, output } = await attempt(workspace, [
    'node',
    'node_modules/eslint/bin/eslint.js',
    '-f',
    'json',
    'libs',
  ]);
  if (!stdout.startsWith('[')) throw new Error(output);
  for (const { filePath, messages } of JSON.parse(stdout)) {
    broken.set(
      relative(workspace, filePath),
      messages.map(({ ruleId, message }) => (/circular/i.test(message) ? message : ruleId)),
    );
  }
}, 180_000);

test.each(CASES.map((row, index) => [...row, index] as const))(
  '%s importing %s breaks %j',
  (_lib, _name, rules, index) => {
    expect(broken.get(fileOf(index))).toEqual(rules);
  },
);

test.each(FILES)('%s importing the types of %s breaks %j', (file, _name, rules) => {
  expect(broken.get(file)).toEqual(rules);
});
