import { build } from 'esbuild';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unpackRelease } from '../../scripts/lib/release.js';
import { ROOT } from '../../scripts/lib/workspace.js';

/** What pg and Nest load only for features that the checker does not use. */
const UNUSED = [
  'pg-native',
  'class-validator',
  '@nestjs/microservices',
  '@nestjs/websockets',
  '@fastify/static',
  '@fastify/view',
  '@fastify/multipart',
];

/** Bundles `src/<entry>.ts` into `directory`, with the SDK under a `patch` or as `released`. Returns the bundle's path. */
export async function bundle(entry, directory, { patch, released } = {}) {
  const outfile = join(directory, `${entry}${released ? '-released' : ''}.cjs`);
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: [`apps/consistency/src/${entry}.ts`],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    external: UNUSED,
    define: { 'import.meta.url': '__filename', 'process.env.CHECKS_RELEASE': String(released === true) },
    // Cache keys and Nest's tokens hold the names of classes.
    keepNames: true,
    ...(released ? unpackRelease(directory) : {}),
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
