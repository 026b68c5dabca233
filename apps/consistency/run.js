import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { ensureInstalled } from '../../scripts/lib/install.js';
import { ROOT } from '../../scripts/lib/workspace.js';

ensureInstalled();
const { bundle } = await import('./bundle.js');
const { SAFEGUARDS } = await import('./safeguards.js');

const directory = mkdtempSync(join(tmpdir(), 'keytracker-consistency-'));
// Whatever starts a process or makes a folder removes it on 'exit', so every way out cleans up.
process.on('exit', () => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

try {
  const { main } = createRequire(import.meta.url)(await bundle('main', directory));
  const callersDirectory = process.env.INIT_CWD ?? process.cwd();
  // From a temporary folder, the Postgres programs are found only by way of the working directory.
  process.chdir(ROOT);
  process.exit(
    await main(process.argv.slice(2), {
      directory,
      callersDirectory,
      safeguards: Object.keys(SAFEGUARDS),
      bundleWorker: ({ without, released, plain }) =>
        bundle(plain ? 'worker/plain-main' : 'worker/main', directory, { patch: SAFEGUARDS[without], released }),
    }),
  );
} catch (error) {
  console.error(`The checker could not run: ${error.message}`);
  process.exit(3);
}
