import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const PARTIAL = '.partial';

/** Relative paths with forward slashes, sorted. */
export function filesUnder(directory) {
  return readdirSync(directory, { withFileTypes: true })
    .flatMap((entry) =>
      entry.isDirectory() ? filesUnder(join(directory, entry.name)).map((file) => `${entry.name}/${file}`) : entry.name,
    )
    .sort();
}

/**
 * Makes a directory hold exactly `files`, a map of relative paths to text, written in that order. Each file is replaced
 * in one step and only where it differs, so a program or another build that uses the directory never sees it empty.
 */
export function syncDirectory(directory, files) {
  mkdirSync(directory, { recursive: true });
  for (const file of filesUnder(directory)) {
    if (!files.has(file) && !file.endsWith(PARTIAL)) rmSync(join(directory, file), { force: true });
  }
  for (const [file, text] of files) {
    const path = join(directory, file);
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
    const partial = join(directory, `${process.pid}${PARTIAL}`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(partial, text);
    renameSync(partial, path);
  }
}
