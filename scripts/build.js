// Builds the package into dist/esm and dist/cjs. It does not check types: `npm run typecheck` does.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesUnder, syncDirectory } from './lib/files.js';
import { readJson, ROOT } from './lib/workspace.js';

const DIST = join(ROOT, 'dist');
/** What the last build read and wrote. */
const RECORD = 'build.json';

const digest = (text) => createHash('sha256').update(text).digest('hex');
const read = (file) => (existsSync(join(ROOT, file)) ? readFileSync(join(ROOT, file), 'utf8') : '');

function isBuilt() {
  if (!existsSync(join(DIST, RECORD))) return false;
  const { inputs, outputs } = readJson('dist', RECORD);
  return (
    inputs?.every(([file, known]) => digest(read(file)) === known) &&
    outputs.every((file) => existsSync(join(DIST, file)))
  );
}

if (!isBuilt()) {
  console.error('Building keytracker');
  const scripts = filesUnder(join(ROOT, 'scripts')).map((file) => `scripts/${file}`);
  const tools = ['package-lock.json', 'tsconfig.json', ...scripts].map((file) => [file, read(file)]);
  const { compilePackage } = await import('./lib/compile.js');
  const { files, sources } = compilePackage();
  const pages = (await import('./lib/console-assets.js')).bundleConsole();
  for (const [name, text] of pages.files) files.set(`esm/apps/console/public/${name}`, text);
  const inputs = [...tools, ...sources, ...pages.sources].map(([file, text]) => [file, digest(text)]);
  files.set(RECORD, JSON.stringify({ inputs, outputs: [...files.keys()] }));
  syncDirectory(DIST, files);
}
