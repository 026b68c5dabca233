import { ensureInstalled } from './lib/install.js';
import { exitUnlessZero, run } from './lib/workspace.js';

ensureInstalled();
exitUnlessZero(run(process.execPath, ['scripts/build.js']));
exitUnlessZero(run(process.execPath, ['scripts/build-demo.js']));

// In this process, so that the signal that npm passes on reaches the demo.
await import('../apps/demo/dist/main.js');
