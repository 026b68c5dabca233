// npm runs this before it packs the package or installs it from git, and after it installs the checkout.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ensureInstalled } from './lib/install.js';
import { ROOT } from './lib/workspace.js';

if (['pack', 'publish'].includes(process.env.npm_command)) ensureInstalled();

if (existsSync(join(ROOT, 'node_modules/typescript'))) await import('./build.js');
else console.error('The development tools are not installed, so the package is not built. `npm run build` does both.');
