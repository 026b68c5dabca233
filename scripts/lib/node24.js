import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { exitUnlessZero, readJson, ROOT, run } from './workspace.js';

const HOME = 'test/compatibility/node24';
const windows = process.platform === 'win32';

export const { version: NODE_24 } = readJson(HOME, 'package-lock.json').packages['node_modules/node'];

/** Gives the program's path, after installing it where that is needed. */
export function ensureNode24() {
  const node = join(ROOT, HOME, 'node_modules/node/bin', windows ? 'node.exe' : 'node');
  if (!existsSync(node) || readJson(HOME, 'node_modules/node/package.json').version !== NODE_24) {
    exitUnlessZero(run('npm', ['ci', '--no-audit', '--no-fund'], { cwd: join(ROOT, HOME), shell: windows }));
  }
  return node;
}
