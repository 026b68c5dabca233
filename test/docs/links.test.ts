import { expect, test } from '@jest/globals';
import { brokenLinks } from './links.js';
import { readPages } from './pages.js';

test('every relative link leads to a file, and every anchor to a heading', () => {
  expect(brokenLinks(readPages())).toEqual([]);
});

test('a broken link fails, at its page and line', () => {
  const other = { path: 'docs/other.md', text: '# `@Track` and more\n## Twice\n## Twice\n```sh\n# comment\n```' };
  const lines = [
    '# Top',
    '[a](other.md#track-and-more) [b](other.md#twice-1) [c](#top) [d](../LICENSE) [e](https://example.com/x)',
    '`[code](ignored.md)`',
    '[file](absent.md) ![image](absent.png)',
    '[here](#bottom)',
    '| Table |\n| - |\n| [there](other.md#comment) |',
  ];
  expect(brokenLinks([{ path: 'docs/page.md', text: lines.join('\n\n') }, other])).toEqual([
    'docs/page.md:7: no such file: absent.md',
    'docs/page.md:7: no such file: absent.png',
    'docs/page.md:9: no such heading: #bottom',
    'docs/page.md:13: no such heading: other.md#comment',
  ]);
});
