import { BlockList } from 'node:net';
import { expect, test } from '@jest/globals';
import { compileKeyFilter, possibleTrackerIds } from '@keytracker/core';
import fc from 'fast-check';
import { dryRun, InvalidRulesError, parseRules } from 'keytracker/rules';
import { RE2JS } from 're2js';
import { parse, stringify } from 'yaml';
import { patternFor } from '../../apps/console/ui/text/patterns.js';
import { parseRef } from '../../libs/operations/src/catalog/names.js';
import { toKeyFilter } from '../../libs/operations/src/support/typed-text.js';
import { Expression } from '../../libs/rules/src/compiling/expression.js';
import { addressTest } from '../../libs/rules/src/matching/addresses.js';
import { RequestView } from '../../libs/rules/src/matching/request-view.js';
import { decode } from '../../libs/rules/src/reading/decode.js';
import { readTree } from '../../libs/rules/src/reading/yaml-tree.js';
import { AUCTION } from './examples.js';

fc.configureGlobal({ seed: 21, numRuns: 300 });

const textOf = (units: Iterable<string>, minLength = 0, maxLength = 8) =>
  fc.string({ unit: fc.constantFrom(...units), minLength, maxLength });
const AWKWARD = [...'ae7/ ,:#&=+%!*?{}[]()$\\\'"`“é😀\t\r\n\u00a0\u200b\u200d\u0301\uFEFF'];
const awkward = textOf(AWKWARD, 1);
const targetsOf = (when, invalidate, request) => dryRun([{ name: 'a', when, invalidate }], request)[0]!.targets;

test('every encoding and line ending gives the same text', () => {
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');
  const encoders = [(text: string) => Buffer.from(text), utf16, (text: string) => utf16(text).swap16()];
  const saved = [
    fc.constantFrom(...encoders),
    fc.constantFrom('', '\uFEFF'),
    fc.constantFrom('\n', '\r\n', '\r'),
  ] as const;
  fc.assert(
    fc.property(textOf('a \né😀Ā'), ...saved, (rest, encode, mark, ending) => {
      expect(decode(encode(`${mark}#${rest}`.replaceAll('\n', ending)), 'f')).toBe(`#${rest}`);
    }),
  );
});

test('a document with aliases is read as the YAML library reads it', () => {
  const word = textOf('ab :#-é"', 1);
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(word, fc.integer(), fc.boolean()),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(word, tie('value'), { maxKeys: 3 }),
    ),
  }));
  const refuse = (_, cause: string): never => {
    throw new Error(cause);
  };
  fc.assert(
    fc.property(value, fc.constantFrom('flow', 'block'), (shared, collectionStyle) => {
      const text = stringify({ a: shared, b: [shared] }, { collectionStyle });
      expect(readTree(text, refuse).value).toEqual(parse(text));
    }),
  );
});

test('a damaged file either runs, or is refused at one of its lines', () => {
  const edit = fc.tuple(fc.nat(AUCTION.length), fc.nat(3), textOf([...AWKWARD, '- ', '<<', '|', '>', '\0'], 0, 2));
  const outcomes = new Set<string>();
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const text = edits.reduce((all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut), AUCTION);
      try {
        dryRun(parseRules(text), { method: 'POST', url: '/bidItem?ItemNo=7', ip: '203.0.113.9' });
        outcomes.add('runs');
      } catch (error) {
        if (!(error instanceof InvalidRulesError)) throw error;
        expect(error.problems[0]!.line).toBeLessThanOrEqual(text.split(/\r|\n/).length);
        outcomes.add('refused');
      }
    }),
  );
  expect(outcomes.size).toBe(2);
});

test('no text that an expression matches is ruled out beforehand', () => {
  const pieces = String.raw`a k s / ? * + {0} {2} {1,} | ( ) (?i) (?:) ^ . [a|(] \( \Q \E`.split(' ');
  const texts = ['', ...'akK/s(😀\u212a\u017f'].flatMap((first) =>
    ['', 'a', 'k', '/', 'a'.repeat(40)].map((rest) => first + rest),
  );
  let matches = 0;
  fc.assert(
    fc.property(textOf(pieces, 1, 5), (source) => {
      let program: RE2JS;
      try {
        program = RE2JS.compile(source, RE2JS.DOTALL);
      } catch {
        return;
      }
      const expression = new Expression(source, program);
      const expected = texts.filter((text) => program.testExact(text));
      matches += expected.length;
      expect(texts.filter((text) => expression.mayMatch(text) && expression.matches(text))).toEqual(expected);
    }),
    { numRuns: 2_000 },
  );
  expect(matches).toBeGreaterThan(500);
});

test('a template keeps its text, and a capture stays text in a key and in a pattern', () => {
  const when = { body: { id: '(.*)' } };
  fc.assert(
    fc.property(awkward, awkward, (literal, id) => {
      const key = `${literal.split('$').join('$$')}\${1}`;
      expect(targetsOf(when, { key }, { url: '/', body: { id } })).toContainEqual({ key: literal + id });
      const [{ pattern }] = targetsOf(when, { pattern: '$1' }, { url: '/', body: { id } }) as any;
      expect([id, `${id}x`].map((text) => compileKeyFilter(pattern).matches(text))).toEqual([true, false]);
    }),
  );
});

test('a query is read as URLSearchParams reads it, and a cookie as it was encoded', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.constantFrom('a', 'a b', 'é='), awkward)), awkward, (pairs, value) => {
      const search = new URLSearchParams(pairs);
      const view = new RequestView({ url: `/?${search}`, headers: { Cookie: `a=1; b=${encodeURIComponent(value)}` } });
      for (const [name] of pairs) expect(view.query(name).map(({ text }) => text)).toEqual(search.getAll(name));
      expect(view.cookies('b').map(({ text }) => text)).toEqual([value]);
    }),
  );
});

test('a wildcard address covers what its range does', () => {
  const octets = fc.array(fc.constantFrom(1, 10, 11), { minLength: 4, maxLength: 4 });
  fc.assert(
    fc.property(octets, octets, fc.nat(3), (network, address, kept) => {
      const range = new BlockList();
      range.addSubnet(network.join('.'), kept * 8);
      const wildcard = network.map((octet, n) => (n < kept ? octet : '*')).join('.');
      expect(addressTest(wildcard)!(address.join('.'))).toBe(range.check(address.join('.')));
    }),
  );
});

test("a tracker's id is read back to its arguments", () => {
  fc.assert(
    fc.property(fc.array(textOf(AWKWARD), { maxLength: 3 }), (args) => {
      const [tracker] = possibleTrackerIds('T', args, [args.map(() => 'string' as const)]);
      expect(parseRef({ tracker: tracker! })).toEqual({ name: 'T', args });
    }),
  );
});

test("the console's pattern for any key is never taken for a slip", () => {
  fc.assert(
    fc.property(awkward, (key) => toKeyFilter(patternFor(key)).matches(key)),
    { numRuns: 3_000 },
  );
});
