// Builds the package into dist/esm and dist/cjs. It does not check types: `npm run typecheck` does.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesUnder, syncDirectory } from './lib/files.js';
import { ROOT } from './lib/workspace.js';

const INPUTS = ['package-lock.json', 'tsconfig.json', ...['libs', 'migrations', 'scripts'].flatMap(sourcesUnder)];
const RECORD = join(ROOT, 'dist/build.json');

function sourcesUnder(folder) {
  return filesUnder(join(ROOT, folder))
    .filter((file) => !/\.test(-d)?\.ts$/.test(file))
    .map((file) => `${folder}/${file}`);
}

function digestOfInputs() {
  const hash = createHash('sha256');
  for (const file of INPUTS) hash.update(`${file}\0`).update(readFileSync(join(ROOT, file)));
  return hash.digest('hex');
}

function isBuilt(digest) {
  if (!existsSync(RECORD)) return false;
  const record = JSON.parse(readFileSync(RECORD, 'utf8'));
  return record.digest === digest && record.files.every((file) => existsSync(join(ROOT, 'dist', file)));
}

const digest = digestOfInputs();
if (!isBuilt(digest)) {
  console.error('Building keytracker');
  const { compilePackage } = await import('./lib/compile.js');
  const files = compilePackage();
  files.set('build.json', JSON.stringify({ digest, files: [...files.keys()] }));
  syncDirectory(join(ROOT, 'dist'), files);
}
