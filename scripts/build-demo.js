// Compiles the demo against the built package. Run scripts/build.js first.
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { ROOT, runTool } from './lib/workspace.js';

const DEMO = join(ROOT, 'apps/demo');

/** What `npm install` does for a user's apps. Nest comes from the checkout's own node_modules. */
function link(name, directory) {
  const path = join(DEMO, 'node_modules', name);
  if (existsSync(path)) return;
  rmSync(path, { force: true });
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(relative(dirname(path), directory), path, 'junction');
}

link('keytracker', ROOT);
link('@demo/trackers', join(DEMO, 'trackers'));
process.exitCode = runTool('typescript', 'tsc', ['--build', 'apps/demo/tsconfig.json']);
