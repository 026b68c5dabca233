import { ensureInstalled } from './lib/install.js';
import { nx } from './lib/nx.js';

ensureInstalled();
process.exitCode = nx(process.argv.slice(2));
