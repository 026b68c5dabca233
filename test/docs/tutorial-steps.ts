import { type Page, tokensOf } from './pages.js';

export const TUTORIAL = 'docs/tutorial.md';

/** The page's code blocks. One that follows a paragraph ending in "`app/some/file.ts`:" writes or edits that file. */
export function blocksIn(page: Page) {
  return tokensOf(page).flatMap(({ type, info, content }, index, tokens) => {
    if (type !== 'fence') return [];
    const file = /`([\w./-]+\.(?:ts|json))`:$/.exec(tokens[index - 2].content)?.[1];
    return [{ language: info.trim(), file, content }];
  });
}

/** Applies hunks that have no line numbers, so each must fit in exactly one place. */
export function applyDiff(text: string, diff: string) {
  return diff.split(/^@@\n/m).reduce((edited, hunk) => {
    const without = (sign: string) => hunk.replace(new RegExp(`^\\${sign}.*\\n`, 'gm'), '').replace(/^./gm, '');
    const parts = edited.split(without('+'));
    if (parts.length !== 2) throw new Error(`This hunk fits in ${parts.length - 1} places:\n${hunk}`);
    return parts.join(without('-'));
  }, text);
}

/** Each `$ command` of a console block, with the lines that the page shows of its output. */
export function commandsIn(content: string) {
  const [, ...commands] = content.split(/^\$ /m);
  return commands.map((text) => {
    const [command, ...shown] = text.trimEnd().split('\n');
    return { command, shown };
  });
}
