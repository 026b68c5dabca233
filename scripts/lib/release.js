// The released version, taken from git history, for whatever runs it beside this one.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './workspace.js';

export const RELEASE = 'f65db27';

/** A shallow clone or an unpacked archive does not. */
export function hasRelease() {
  return spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: ROOT }).status === 0;
}

/**
 * Unpacks the release's source under `directory`. Gives the esbuild options by which `keytracker` and its subpaths
 * mean the release. Its dependencies are the installed ones, as they would be for an app that has both.
 */
export function unpackRelease(directory) {
  if (!hasRelease()) throw new Error(`The released commit ${RELEASE} is not in this checkout: git fetch --unshallow`);
  const home = join(directory, 'release');
  const archive = join(directory, 'release.tar');
  mkdirSync(home, { recursive: true });
  const paths = ['libs', 'migrations', 'package.json', 'tsconfig.json'];
  execFileSync('git', ['archive', '--output', archive, RELEASE, ...paths], { cwd: ROOT });
  execFileSync('tar', ['-xf', archive, '-C', home]);
  return { tsconfig: join(home, 'tsconfig.json'), nodePaths: [join(ROOT, 'node_modules')] };
}
