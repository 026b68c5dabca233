import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import GithubSlugger from 'github-slugger';
import { ROOT } from '../workspace/shell.js';
import { type Page, readPage, tokensOf } from './pages.js';

function anchorsOf(page: Page) {
  const slugger = new GithubSlugger();
  return tokensOf(page)
    .filter((_, index, tokens) => tokens[index - 1]?.type === 'heading_open')
    .map(({ children }) => slugger.slug(children.map(({ content }) => content).join('')));
}

/** Each relative link or image, with the first line of its paragraph or table row. */
function linksIn(page: Page) {
  let line = 0;
  return tokensOf(page).flatMap(({ map, children }) => {
    if (map) line = map[0] + 1;
    return (children ?? [])
      .map((child) => child.attrGet('href') ?? child.attrGet('src'))
      .filter((target) => target !== null && !/^([a-z][a-z\d+.-]*:|\/\/)/i.test(target))
      .map((target) => ({ line, target: decodeURIComponent(target) }));
  });
}

/** Returns `page:line: message` for each link to a file or a heading that is not there. */
export function brokenLinks(pages: Page[]) {
  const anchors = new Map(pages.map((page) => [page.path, anchorsOf(page)]));

  function problem(from: string, target: string) {
    const [file, anchor] = target.split('#');
    const path = file === '' ? from : posix.join(posix.dirname(from), file);
    if (!anchors.has(path) && !existsSync(join(ROOT, path))) return 'no such file';
    if (!anchor || !path.endsWith('.md')) return undefined;
    return (anchors.get(path) ?? anchorsOf(readPage(path))).includes(anchor) ? undefined : 'no such heading';
  }

  return pages.flatMap((page) =>
    linksIn(page).flatMap(({ line, target }) => {
      const message = problem(page.path, target);
      return message ? [`${page.path}:${line}: ${message}: ${target}`] : [];
    }),
  );
}
