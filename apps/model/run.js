import { constants } from 'node:os';
import { join } from 'node:path';
import { ensureInstalled } from '../../scripts/lib/install.js';
import { ROOT } from '../../scripts/lib/workspace.js';

ensureInstalled();
// The verifier's folder is removed on 'exit'.
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => process.exit(128 + constants.signals[name]));

try {
  const { build } = await import('esbuild');
  const entryPoints = [join(ROOT, 'apps/model/src/main.ts')];
  const { outputFiles } = await build({ entryPoints, bundle: true, platform: 'node', format: 'esm', write: false });
  const { main } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
  process.exitCode = await main(process.argv.slice(2), join(ROOT, 'apps/model/promela'));
} catch (error) {
  console.error(`The model could not be checked: ${error.message}`);
  process.exitCode = 3;
}
