import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { startRegistry } from 'keytracker/testing';
import { copyWorkingTree, scratchDirectory, succeed } from '../workspace/shell.js';
import { Consumer } from './consumer.js';
import { ROUND_TRIP } from './expected.js';

const scratch = scratchDirectory();
const consumer = new Consumer(join(scratch, 'consumer'));
let registry;

/** npm installs every development tool before it builds, which takes minutes and which `npm test` has just done. */
function keepOnlyBuildTools(path: string) {
  const { devDependencies, overrides: _, ...manifest } = JSON.parse(readFileSync(path, 'utf8'));
  const tools = ['typescript', 'esbuild', 'preact', '@types/node'].map((name) => [name, devDependencies[name]]);
  writeFileSync(path, JSON.stringify({ ...manifest, devDependencies: Object.fromEntries(tools) }));
}

// A repository of its own, so that the test sees the working tree and not the last commit.
beforeAll(async () => {
  const repository = join(scratch, 'repository');
  await copyWorkingTree(repository);
  keepOnlyBuildTools(join(repository, 'package.json'));
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  await succeed(repository, [...git, 'init']);
  await succeed(repository, [...git, 'add', '.']);
  await succeed(repository, [...git, 'commit', '--no-verify', '-m', 'The working tree']);

  await consumer.install(`git+${pathToFileURL(repository)}`);
  consumer.borrow('@types/node');
  registry = await startRegistry();
}, 600_000);

afterAll(() => registry?.stop());

test.each(['import', 'require'])('installed from git, it caches and invalidates through %s', async (how) => {
  const result = await consumer.run('round-trip.cjs', registry.url, how, 'keytracker', how, 'keytracker');
  expect(result).toEqual({ ...ROUND_TRIP, sameCopy: true });
});

test('it has types for ESM and CommonJS', () => {
  expect(consumer.typeErrors('nodenext', 'trackers', 'client')).toBe('');
}, 180_000);
