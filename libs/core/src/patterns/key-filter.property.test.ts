import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { compileKeyFilter, escapePattern, requiredTexts } from './index.js';

const RUNS = { seed: 20_240_611, numRuns: 1500 };
const textOf = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength });
const anyText = textOf([...'ab1*?[]{},!^-.\\\0\n📚', '\ud83d', '\udcda'], 10);

// The naive matcher: a pattern is generated together with a backtracking RegExp for each of its readings, so the two
// sides share no parser. `samples` are keys near the pattern, since random ones would hardly ever match.
const leaf = (source, regex, samples) => ({ source, regex, asText: regex, samples });
const LEAVES = [
  leaf('a', 'a', ['a']),
  leaf('b', 'b', ['b']),
  leaf('📚', '📚', ['📚']),
  leaf('\ud83d', '\\u{d83d}', ['\ud83d', '📚']),
  leaf('a\udcda', 'a\\u{dcda}', ['a\udcda']),
  leaf('\\,', ',', [',']),
  leaf('\\{', '\\{', ['{']),
  leaf('\\}', '\\}', ['}']),
  leaf('*', '.*', ['', 'a', '📚\n']),
  leaf('?', '.', ['b', '📚', '']),
  leaf('[a-b]', '(?:[ab]|\\[a-b\\])', ['a', '[a-b]', '-']),
  leaf('[!a]', '(?:[^a]|\\[!a\\])', ['a', '📚', '[!a]']),
  leaf('{9..11}', '(?:9|10|11|\\{9\\.\\.11\\})', ['9', '11', '12', '{9..11}']),
];
const join = (parts, field, separator = '') => parts.map((part) => part[field]).join(separator);
const sample = (parts, index, separator = '') =>
  parts.map(({ samples }, at) => samples[(index + at * (index >> 1)) % samples.length]).join(separator);

const { sequence } = fc.letrec((tie) => ({
  sequence: fc
    .array(fc.oneof({ maxDepth: 3 }, fc.constantFrom(...LEAVES), tie('braces')), { maxLength: 3 })
    .map((parts) => ({
      source: join(parts, 'source'),
      regex: join(parts, 'regex'),
      asText: join(parts, 'asText'),
      samples: [0, 1, 2, 3, 4].map((index) => sample(parts, index)),
    })),
  braces: fc.array(tie('sequence'), { minLength: 2, maxLength: 3 }).map((parts) => {
    const asText = `\\{${join(parts, 'asText', ',')}\\}`;
    return {
      source: `{${join(parts, 'source', ',')}}`,
      regex: `(?:${join(parts, 'regex', '|')}|${asText})`,
      asText,
      samples: [
        sample([parts.at(-1)], 1),
        `{${sample(parts, 0, ',')}}`,
        sample([parts[0]], 2),
        `{${sample(parts, 3, ',')}`,
      ],
    };
  }),
}));
const flat = fc
  .array(fc.constantFrom(...LEAVES.filter(({ source }) => 'ab📚*'.includes(source))), { maxLength: 7 })
  .map((parts) => ({ source: join(parts, 'source'), regex: join(parts, 'regex'), samples: [sample(parts, 2)] }));

test('a list matches what a naive matcher does, within its prefix and suffix', () => {
  const seen = { true: 0, false: 0 };
  const list = fc.array(fc.tuple(fc.oneof(sequence, flat), fc.constantFrom('', '', '!')), {
    minLength: 1,
    maxLength: 3,
  });
  const others = fc.array(textOf([...'aab{},📚', '\udcda'], 5), { minLength: 4, maxLength: 4 });
  fc.assert(
    fc.property(list, others, (patterns, keys) => {
      const filter = compileKeyFilter(patterns.map(([{ source }, sign]) => sign + source));
      const [including, excluding] = ['', '!'].map((wanted) =>
        patterns.filter(([, sign]) => sign === wanted).map(([{ regex }]) => new RegExp(`^${regex}$`, 'su')),
      );
      return [...keys, ...patterns.flatMap(([{ samples }]) => samples)].every((key) => {
        const accepts = (regex) => regex.test(key);
        const expected = (including.length === 0 || including.some(accepts)) && !excluding.some(accepts);
        seen[expected]++;
        const withinEnds = key.startsWith(filter.prefix) && key.endsWith(filter.suffix);
        const hasTexts = requiredTexts(filter).every((text) => key.includes(text));
        return filter.matches(key) === expected && (!expected || (withinEnds && hasTexts));
      });
    }),
    RUNS,
  );
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(3000);
});

test('any text compiles, and without escapes it matches itself', () => {
  fc.assert(
    fc.property(anyText, (text) => {
      const { prefix, suffix } = compileKeyFilter(text);
      expect(prefix).not.toMatch(/[\ud800-\udbff]$/);
      expect(suffix).not.toMatch(/^[\udc00-\udfff]/);
      const unescaped = `a${text.replaceAll('\\', '')}`;
      expect(compileKeyFilter(unescaped).matches(unescaped)).toBe(true);
    }),
    RUNS,
  );
});

test('escaped text matches itself and nothing else, alone and inside braces', () => {
  fc.assert(
    fc.property(anyText, anyText, (text, other) => {
      const alone = compileKeyFilter(escapePattern(text));
      const spliced = compileKeyFilter(`{x,${escapePattern(text)}}`);
      return [text, other, text.slice(1), text.replace(/[*?]/g, 'a'), ...text.split(',')].every(
        (key) => alone.matches(key) === (key === text) && spliced.matches(key) === (key === text),
      );
    }),
    RUNS,
  );
});
