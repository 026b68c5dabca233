import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ensureInstalled } from '../../scripts/lib/install.js';
import { ROOT } from '../../scripts/lib/workspace.js';
import { SAFEGUARDS } from './safeguards.js';

const HOME = join(ROOT, 'apps/differential');

ensureInstalled();
// Below node_modules' folder, because packages are not bundled.
mkdirSync(join(HOME, 'dist'), { recursive: true });
const outdir = mkdtempSync(join(HOME, 'dist/run-'));
process.on('exit', () => rmSync(outdir, { recursive: true, force: true }));
// Whatever starts a process ends it on 'exit'.
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => process.exit(128 + constants.signals[name]));

async function bundle(entry, plugins = []) {
  const { build } = await import('esbuild');
  const outfile = join(outdir, `${entry}.js`);
  const alias = { '@jest/globals': './apps/bench/src/run/without-jest.ts' };
  const target = { bundle: true, packages: 'external', platform: 'node', format: 'esm', logLevel: 'error' };
  await build({
    absWorkingDir: ROOT,
    entryPoints: [join(HOME, `src/${entry}.ts`)],
    outfile,
    alias,
    plugins,
    ...target,
  });
  return outfile;
}

function patching({ file, find, replace }) {
  const parts = readFileSync(join(ROOT, file), 'utf8').split(find);
  if (parts.length !== 2)
    throw new Error(`The edit of ${file} no longer applies. Update apps/differential/safeguards.js`);
  const load = ({ path }) => (path === join(ROOT, file) ? { contents: parts.join(replace), loader: 'ts' } : undefined);
  return { name: 'patch', setup: (build) => build.onLoad({ filter: /\.ts$/ }, load) };
}

try {
  process.chdir(ROOT);
  const { main } = await import(pathToFileURL(await bundle('main')).href);
  const bundleWorker = (without) => bundle('worker', without ? [patching(SAFEGUARDS[without])] : []);
  process.exit(await main(process.argv.slice(2), Object.keys(SAFEGUARDS), bundleWorker));
} catch (error) {
  console.error(`The differential test could not run: ${error.message}`);
  process.exit(3);
}
