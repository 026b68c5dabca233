import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { dryRun, InvalidRulesError, loadRules, parseRules } from 'keytracker/rules';
import { AUCTION } from './examples.js';

function refusal(content: string | Uint8Array): InvalidRulesError {
  try {
    parseRules(content, { file: 'shop.yaml' });
  } catch (error) {
    expect(error).toBeInstanceOf(InvalidRulesError);
    return error as InvalidRulesError;
  }
  throw new Error('The file was accepted');
}

const file = (when: string, invalidate = '{ key: k }') =>
  `rules:\n  - name: a\n    when: ${when}\n    invalidate: ${invalidate}\n`;

describe('files as people save them', () => {
  const yaml = `${AUCTION}    description: Gebot für 📦\n`;
  const { rules } = parseRules(yaml);
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');

  describe.each([
    ['YAML', yaml],
    ['JSON with tabs', JSON.stringify({ $schema: './rules.schema.json', rules }, null, '\t')],
  ])('%s', (_, text) => {
    test.each([
      ['UTF-8', Buffer.from(text)],
      ['a BOM', Buffer.from(`\uFEFF${text}`)],
      ['a BOM in a string', `\uFEFF${text}`],
      ['CRLF', text.replaceAll('\n', '\r\n')],
      ['CR', text.replaceAll('\n', '\r')],
      ['UTF-16LE with CRLF', utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
      ['UTF-16BE', utf16(`\uFEFF${text}`).swap16()],
      ['UTF-16LE without a BOM', utf16(text)],
      ['UTF-16BE without a BOM', utf16(text).swap16()],
    ])('%s', (_, content) => {
      expect(parseRules(content)).toEqual({ rules, text });
      expect(rules[1]!.description).toBe('Gebot für 📦');
    });
  });

  test('a legacy code page is refused at its line, not guessed', () => {
    expect(refusal(Buffer.from(`${AUCTION}    description: für`, 'latin1')).message).toMatch(
      /^shop.yaml:8: .*not UTF-8/,
    );
  });

  test('what only looks like a number keeps its spelling', () => {
    const [rule] = parseRules(
      file('{ url: /a }', '{ tracker: T, args: [007, 1.10, 12345678901234567890, 7, no] }'),
    ).rules;
    expect(rule!.invalidate).toEqual({ tracker: 'T', args: ['007', '1.10', '12345678901234567890', 7, 'no'] });
  });

  test('TRUE is true, 60000.0 is a duration, and a description may be blank', () => {
    const steps = "[{ url: '/(a)' }, { url: '/(a)', body: { paid: TRUE } }]";
    const set = parseRules(
      `rules: [{ name: a, description:, sequence: { steps: ${steps}, within: 60000.0 }, invalidate: { key: k } }]`,
    );
    expect(dryRun(set, [{ url: '/a' }, { url: '/a', body: { paid: true } }]).at(-1)!.fires).toBe(true);
  });

  test('anchors and merges serve any number of rules', () => {
    const more = Array.from(
      { length: 300 },
      (_, n) => `  - { name: r${n}, when: { <<: *post, url: /b }, invalidate: *all }`,
    );
    const text = file('&post { method: POST, url: /a }', '&all { key: k }') + more.join('\n');
    expect(parseRules(text).rules[300]).toEqual({
      name: 'r299',
      when: { method: 'POST', url: '/b' },
      invalidate: { key: 'k' },
    });
  });

  test('loadRules names the file, also where it is missing or too large', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'rules-'));
    try {
      const path = join(folder, 'shop.yaml');
      await expect(loadRules(path)).rejects.toThrow(`${path}: cannot be read: ENOENT`);
      await writeFile(path, utf16(`\uFEFF${yaml}`));
      expect((await loadRules(path)).rules).toEqual(rules);
      await writeFile(path, `${yaml}# ${'x'.repeat(2 ** 21)}`);
      await expect(loadRules(path)).rejects.toThrow(`${path}:1: the file is larger than the limit of 1 MiB`);
    } finally {
      await rm(folder, { recursive: true });
    }
  });
});

describe('an invalid file is refused with its line and cause', () => {
  const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`);
  const sequence = (body: string) => `rules:\n  - name: a\n    sequence: ${body}\n    invalidate: { key: '\${id}' }`;

  test.each([
    ['an empty file', '# nothing\n', 1, /is empty/],
    ['a Markdown fence', `\`\`\`yaml\n${AUCTION}\`\`\``, 1, /Markdown fence/],
    ['a JavaScript comment', '// Bids\n{\n"rules": []\n}', 1, /Comments start with #/],
    ['a no-break space', AUCTION.replace('name: ', 'name:\u00a0'), 2, /no-break space/],
    ['a padded app', `apps: 'shop '\n${AUCTION}`, 1, /end with a space/],
    ['a bare list', '- name: a', 1, /under the key rules/],
    ['broken syntax', 'rules:\n  - name: a\n   when: x', 3, /./],
    ['a cut JSON file', '{\n"rules": [\n{"name": "a"', 3, /must end with a }|end with a }/],
    ['a tab as indentation', 'rules:\n\t- name: a', 2, /Tabs/],
    ['a second document', `${AUCTION}---\n${AUCTION}`, 8, /second document/],
    ['an unknown field', file('{ metod: POST }'), 3, /when\.metod: unknown field. The fields are: method/],
    ['__proto__', file('{ __proto__: { url: /a } }'), 3, /unknown field/],
    ['a repeated key', `${file('{ url: /a }')}    when: { url: /b }`, 5, /'when' is given twice/],
    ['a repeated JSON key', '{"rules": [],\n"rules": []}', 2, /given twice/],
    ['a repeated name', AUCTION.replace('regional-bid', 'bid'), 5, /another rule is named 'bid'/],
    ['$3 with two groups', file("{ url: '/(a)(b)' }", '{ key: $3 }'), 4, /'\$3' is not captured.* has 2 group/],
    ['$0', file("{ url: '/(a)' }", '{ key: $0 }'), 4, /counted from 1/],
    ['$1 that one source lacks', file("[{ url: '/(a)' }, { url: /b }]", '{ key: $1 }'), 4, /when\[1\] has 0 group/],
    ['an ambiguous $1', file("{ query: { a: '(.*)', b: '(.*)' } }", '{ key: $1 }'), 4, /several conditions/],
    ['an unknown name', file("{ url: '/(?<id>a)' }", "{ key: '${di}' }"), 4, /only these names: id, method, ip/],
    ['a name without braces', file("{ url: '/(?<id>a)' }", '{ key: $id }'), 4, /write \$\{id\}/],
    ['one name twice', file("{ url: '/(?<id>a)', query: { b: '(?<id>b)' } }"), 3, /another condition/],
    ['a broken expression', file("{ url: '/(a' }"), 3, /not a regular expression: missing closing \)/],
    ['a lookahead', file("{ url: '/(?=a)' }"), 3, /no lookaround/],
    ['a huge expression', file(`{ url: '/${'[a-z]{1000}'.repeat(9)}' }`), 3, /too complex/],
    ['a backslash in double quotes', file('{ url: "/a\\?b" }'), 3, /each backslash twice/],
    ['a URL without its slash', file('{ url: bidItem }'), 3, /must start with \//],
    ['a URL as no client sends it', file('{ url: /café }'), 3, /must be written %C3%A9/],
    ['a misspelled method', file('{ method: PSOT }'), 3, /not an HTTP method/],
    ['a short wildcard', file("{ ip: '203.0.*' }"), 3, /must be an address/],
    ['a long prefix', file('{ ip: 10.0.0.0/33 }'), 3, /must be an address/],
    ['no condition', file('{}'), 3, /has no condition/],
    ['two kinds of destination', file('{ url: /a }', '{ key: a, pattern: b }'), 4, /exactly one of/],
    ['an escaped capture', file("{ url: '/(a)' }", "{ pattern: 'a\\$1' }"), 4, /backslash must not/],
    ['an unquoted exclusion', file('{ url: /a }', '{ pattern: [a, !b c] }'), 4, /starts with ! in quotes/],
    ['an unquoted wildcard', file('{ url: /a }', '{ pattern: *b }'), 4, /starts with \* in quotes/],
    [
      'steps with nothing in common',
      sequence('{ steps: [{ url: /a }, { url: /b }], within: 1m }'),
      3,
      /share no capture/,
    ],
    [
      "an earlier step's capture",
      sequence("{ steps: [{ url: '/(?<id>a)' }, { url: '/(b)' }], within: 1m }"),
      4,
      /steps\[1\]/,
    ],
    ['an alias bomb', ['a0: &a0 [x]', ...levels].join('\n'), 6, /aliases written out/],
    ['an alias within itself', 'rules: &a [*a]', 1, /no anchor 'a'/],
    ['deep nesting', `rules: ${'['.repeat(20_000)}${']'.repeat(20_000)}`, 1, /nested/],
    ['a binary file', Buffer.from('rules:\n\x01\x02'), 2, /control character U\+0001/],
  ])('%s', (_, content, line, cause) => {
    const { message, problems } = refusal(content);
    expect(problems).toEqual([expect.objectContaining({ file: 'shop.yaml', line })]);
    expect(message.startsWith(`shop.yaml:${line}:`)).toBe(true);
    expect(message).toMatch(cause);
  });

  test('each faulty rule is reported', () => {
    const { problems } = refusal(AUCTION.replace('POST', 'PSOT').replace("['$1']", "['$2']"));
    expect(problems.map(({ line, column, path }) => [line, column, path])).toEqual([
      [3, 13, 'rules[0].when.method'],
      [7, AUCTION.split('\n')[6]!.indexOf("'$1']") + 1, 'rules[1].invalidate[1].args[0]'],
    ]);
  });

  test('control characters do not reach a terminal', () => {
    expect(refusal(file('{ url: /a, query: { a: "(\\e[2J" } }')).message).not.toContain('\x1b');
  });
});
