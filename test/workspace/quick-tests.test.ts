import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { readJson, ROOT } from '../../scripts/lib/workspace.js';

const LIBS = readdirSync(join(ROOT, 'libs')).map((name) => `libs/${name}`);

// Jest passes over a path that matches nothing, so a renamed file would drop out of the list unseen.
test.each([...LIBS, 'migrations', 'apps/cli', 'apps/console'])('%s lists quick tests, which exist', (project) => {
  const paths: string[] = readJson(project, 'project.json').targets.test?.options?.args ?? [];
  expect(paths).not.toEqual([]);
  expect(paths.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
