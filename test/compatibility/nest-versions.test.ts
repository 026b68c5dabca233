import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { startRegistry } from 'keytracker/testing';
import { attempt, ROOT, scratchDirectory, USER_ENV } from '../workspace/shell.js';
import { installApp, packBoth } from './install.js';

const NAMES = ['nest11', 'nest12'];
const scratch = scratchDirectory();
const children = [];
const apps: Record<string, { url: string; format: string }> = {};
let registry;

async function start(name: string) {
  const cwd = await installApp(scratch, name);
  const env = { ...USER_ENV, APP: name, KEYTRACKER_URL: registry.url };
  const child = fork('dist/main.js', { cwd, env, execArgv: [] });
  const exited = once(child, 'exit');
  children.push({ child, exited });
  const failed = exited.then(([code]) => Promise.reject(new Error(`${name} ended with ${code} before it listened`)));
  [apps[name]] = await Promise.race([once(child, 'message'), failed]);
}

beforeAll(async () => {
  [registry] = await Promise.all([startRegistry(), packBoth(scratch)]);
  // Both must settle, or a late one would start after the cleanup.
  for (const result of await Promise.allSettled(NAMES.map(start))) {
    if (result.status === 'rejected') throw result.reason;
  }
}, 600_000);

afterAll(async () => {
  for (const { child } of children) child.kill();
  await Promise.all(children.map(({ exited }) => exited));
  await registry?.stop();
});

async function request(name: string, path: string, method = 'GET') {
  const response = await fetch(`${apps[name].url}${path}`, { method });
  expect(response.status).toBe(200);
  return response.text();
}

/** Reads until an answer repeats, because the stock interceptor does not wait for its write. */
async function cachedAnswer(name: string, path: string) {
  let previous;
  for (let tries = 0; tries < 50; tries++) {
    const answer = await request(name, path);
    if (answer === previous) return answer;
    previous = answer;
  }
  throw new Error(`${name} never cached ${path}`);
}

test.each([
  ['nest11', '11', 'commonjs'],
  ['nest12', '12', 'esm'],
])('%s runs Nest %s as %s', (name, major, format) => {
  const { version } = JSON.parse(readFileSync(join(scratch, name, 'node_modules/@nestjs/core/package.json'), 'utf8'));
  expect([version.split('.')[0], apps[name].format]).toEqual([major, format]);
});

describe.each([NAMES, NAMES.toReversed()])('an invalidation in %s reaches %s', (writer, reader) => {
  test.each([
    ['@Cached', '/cached'],
    ["cache-manager's wrap", '/wrap'],
    ['the stock CacheInterceptor', '/interceptor'],
  ])('through %s, and leaves other users alone', async (_, route) => {
    const changed = await cachedAnswer(reader, `${route}/1`);
    const untouched = await cachedAnswer(reader, `${route}/2`);

    await request(writer, '/users/1', 'PATCH');

    expect(await request(reader, `${route}/1`)).not.toBe(changed);
    expect(await request(reader, `${route}/2`)).toBe(untouched);
  });
});

test('keytracker/testing works under plain CommonJS Jest on Nest 11', async () => {
  const jest = join(ROOT, 'node_modules/jest/bin/jest.js');
  const { code, output } = await attempt(join(scratch, 'nest11'), ['node', jest, '-i', 'app.spec.cjs']);
  expect(output).toMatch(/Tests: +2 passed, 2 total/);
  expect(code).toBe(0);
}, 180_000);
