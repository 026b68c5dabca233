import { build } from 'esbuild';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/lib/workspace.js';

/** Bundles `src/<entry>.ts` into `directory`, with `patch` applied where one is given. Returns the bundle's path. */
export async function bundle(entry, directory, patch) {
  const outfile = join(directory, `${entry}.cjs`);
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: [`apps/consistency/src/${entry}.ts`],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    external: ['pg-native'],
    metafile: true,
    logLevel: 'silent',
    plugins: patch ? [withoutJest, patching(patch)] : [withoutJest],
  });
  if (patch && !(patch.file in metafile.inputs)) throw outOfDate(patch, 'it is not part of the bundle');
  return outfile;
}

/** The test servers share their files with helpers for Jest, which throws when it is loaded outside a test. */
const withoutJest = {
  name: 'without-jest',
  setup: (build) => build.onResolve({ filter: /^@jest\// }, () => ({ external: true, sideEffects: false })),
};

function patching(patch) {
  const file = join(ROOT, patch.file);
  const source = readFileSync(file, 'utf8');
  const matches = source.split(patch.find).length - 1;
  if (matches !== 1) throw outOfDate(patch, `it has ${patch.find} ${matches} times instead of once`);
  const patched = { contents: source.replace(patch.find, patch.replace), loader: 'ts' };
  return {
    name: 'patch',
    setup: (build) => build.onLoad({ filter: /\.ts$/ }, ({ path }) => (path === file ? patched : undefined)),
  };
}

function outOfDate({ file }, cause) {
  return new Error(`The patch for ${file} no longer applies: ${cause}. Update apps/consistency/safeguards.js`);
}
