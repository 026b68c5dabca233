import { readFile } from 'node:fs/promises';

export interface Content {
  type: string;
  body: Buffer | string;
}

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/console.js', 'console.js', 'text/javascript'],
  ['/console.css', 'console.css', 'text/css'],
  ['/icon.svg', 'icon.svg', 'image/svg+xml'],
] as const;

/** Read once, from a fixed list, so that no request ever names a file. Run from source there are none: only the API. */
export async function loadAssets(directory: URL): Promise<Map<string, Content>> {
  const assets = new Map<string, Content>();
  for (const [path, file, type] of FILES) {
    try {
      assets.set(path, { type, body: await readFile(new URL(file, directory)) });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  }
  return assets;
}
