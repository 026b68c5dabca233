import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import MarkdownIt from 'markdown-it';
import { ROOT } from '../workspace/shell.js';

export interface Page {
  /** From the root of the checkout, with forward slashes. */
  path: string;
  text: string;
}

const markdown = new MarkdownIt({ html: true });

export const tokensOf = ({ text }: Page) => markdown.parse(text, {});

export const readPage = (path: string): Page => ({ path, text: readFileSync(join(ROOT, path), 'utf8') });

/** README.md, and every page under docs/. */
export function readPages() {
  const docs = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' });
  return ['README.md', ...docs.map((name) => `docs/${name.replaceAll('\\', '/')}`)]
    .filter((path) => path.endsWith('.md') && existsSync(join(ROOT, path)))
    .map(readPage);
}
