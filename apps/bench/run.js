import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ensureInstalled } from '../../scripts/lib/install.js';
import { ensureNode24 } from '../../scripts/lib/node24.js';
import { exitUnlessZero, readJson, ROOT, run } from '../../scripts/lib/workspace.js';

const HOME = join(ROOT, 'apps/bench');

function hasPeers() {
  if (!existsSync(join(HOME, 'node_modules/.package-lock.json'))) return false;
  const installed = readJson('apps/bench/node_modules/.package-lock.json').packages;
  return Object.entries(readJson('apps/bench/package-lock.json').packages).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}

ensureInstalled();
if (!hasPeers()) {
  const args = ['ci', '--prefix', HOME, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  exitUnlessZero(run('npm', args, { cwd: HOME, shell: process.platform === 'win32' }));
}

// Beside node_modules, because packages are not bundled: each runs as it was published.
mkdirSync(join(HOME, 'dist'), { recursive: true });
const outdir = mkdtempSync(join(HOME, 'dist/run-'));
process.on('exit', () => rmSync(outdir, { recursive: true, force: true }));
// Whatever starts a process ends it on 'exit'.
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => process.exit(128 + constants.signals[name]));

try {
  const { build } = await import('esbuild');
  await build({
    absWorkingDir: HOME,
    entryPoints: ['src/main.ts', 'src/workers/*.ts', 'src/contenders/*.ts', 'src/peers/*.ts'],
    outdir,
    bundle: true,
    splitting: true,
    sourcemap: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    logLevel: 'error',
    // The test servers share their files with helpers for Jest, which throws when it is loaded outside a test.
    alias: { '@jest/globals': './src/run/without-jest.ts' },
  });
  process.chdir(ROOT);
  const { main } = await import(pathToFileURL(join(outdir, 'main.js')).href);
  process.exit(await main(process.argv.slice(2), { directory: outdir, node24: ensureNode24() }));
} catch (error) {
  console.error(`The benchmark could not run: ${error.message}`);
  process.exit(2);
}
