import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT } from './workspace.js';

const UI = 'apps/console/ui';
const COPIED = [`${UI}/index.html`, `${UI}/icon.svg`];

const read = (file) => readFileSync(join(ROOT, file), 'utf8');

/** Returns the `files` that the console serves, by name, and the `sources` that were read, each with its text. */
export function bundleConsole() {
  const { outputFiles, metafile } = buildSync({
    absWorkingDir: ROOT,
    entryPoints: [`${UI}/main.tsx`, `${UI}/styles/console.css`],
    entryNames: 'console',
    outdir: 'public',
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    banner: { js: `/*! Includes Preact.\n\n${read('node_modules/preact/LICENSE')}*/` },
    metafile: true,
    write: false,
  });
  const sources = [...COPIED, `${UI}/tsconfig.json`, ...Object.keys(metafile.inputs)];
  return {
    files: new Map([
      ...COPIED.map((file) => [basename(file), read(file)]),
      ...outputFiles.map(({ path, text }) => [basename(path), text]),
    ]),
    sources: sources.map((file) => [file, read(file)]),
  };
}
