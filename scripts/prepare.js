// npm runs this as `prepack` before it packs, and as `postprepare` after it installs a checkout, which includes the clone
// of a git dependency. `prepare` would do both, but npm warns of it even in a tarball, where it never runs.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ensureInstalled } from './lib/install.js';
import { ROOT } from './lib/workspace.js';

if (['pack', 'publish'].includes(process.env.npm_command)) ensureInstalled();

if (existsSync(join(ROOT, 'node_modules/typescript'))) await import('./build.js');
else console.error('The development tools are not installed, so the package is not built. `npm run build` does both.');
