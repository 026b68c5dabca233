import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import Ajv from 'ajv';
import { type InvalidRulesError, parseRules } from 'keytracker/rules';
import { AUCTION } from './examples.js';

const schema = JSON.parse(readFileSync(new URL('../../libs/rules/rules.schema.json', import.meta.url), 'utf8'));
const fitsSchema = new Ajv().compile(schema);

const fields = { a: '.*', b: 7 };
const EVERY_FIELD = {
  $schema: './rules.schema.json',
  apps: ['shop'],
  rules: [
    {
      name: 'a',
      description: 'All of it',
      when: [
        {
          method: ['POST'],
          url: '/a',
          path: '/a',
          ip: ['::1'],
          query: fields,
          headers: fields,
          cookies: fields,
          body: fields,
        },
      ],
      invalidate: [
        { key: 'k', variant: fields, mode: 'reference', apps: ['shop'] },
        { pattern: ['*'], apps: '*' },
        { tracker: 'T', args: [1, 'x'] },
      ],
    },
    {
      name: 'b',
      sequence: { steps: [{ method: 'GET' }, { ip: '10.*.*.*' }], within: '5m', same: ['${ip}'] },
      invalidate: { pattern: '*' },
    },
  ],
};

const REPLACEMENTS = [
  undefined,
  null,
  true,
  0,
  5,
  -1,
  1e12,
  '',
  '*',
  '/x',
  ' x',
  '60000',
  '\n',
  'x'.repeat(2001),
  [],
  ['/x'],
  [[]],
  {},
  { x: 'y' },
  Array(101).fill('/x'),
];
/** What a schema cannot see. */
const BEYOND_SCHEMA =
  /not a regular expression|as sent|must start with \/|not an HTTP method|must be an address|share no capture/;

/** The value with one part of it replaced, removed or added, in every way. */
function* changes(value): Generator<unknown> {
  yield* REPLACEMENTS;
  if (typeof value !== 'object') return;
  if (Array.isArray(value)) yield* [value[0], value.slice(1)];
  else
    for (const extra of ['extra', 'a b', 'key', 'args', 'when'])
      yield { [extra]: extra === 'when' ? { url: '/x' } : extra === 'args' ? [] : 'x', ...value };
  for (const [key, child] of Object.entries(value)) {
    for (const changed of changes(child))
      yield Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: changed });
  }
}

function causeOf(json: string) {
  try {
    return void parseRules(json);
  } catch (error) {
    return (error as InvalidRulesError).problems[0]!.cause;
  }
}

test('both accept the examples', () => {
  expect(fitsSchema({ rules: parseRules(AUCTION).rules })).toBe(true);
  expect([fitsSchema(EVERY_FIELD), causeOf(JSON.stringify(EVERY_FIELD))]).toEqual([true, undefined]);
});

test('both know the same fields', () => {
  const when = { url: '/a' };
  const invalidate = { key: 'k' };
  const { rule, source, sequence, destination } = schema.definitions;
  for (const [{ properties }, document] of [
    [schema, { x: 1 }],
    [rule, { rules: [{ x: 1 }] }],
    [source, { rules: [{ name: 'a', when: { x: 1 }, invalidate }] }],
    [sequence, { rules: [{ name: 'a', sequence: { x: 1 }, invalidate }] }],
    [destination, { rules: [{ name: 'a', when, invalidate: { x: 1 } }] }],
  ]) {
    const known = causeOf(JSON.stringify(document))!.split('The fields are: ')[1]!.split(', ');
    expect(known.sort()).toEqual(Object.keys(properties).sort());
  }
});

test('both give the same verdict on every small change of a file', () => {
  const verdicts = [...changes(EVERY_FIELD)].map((document) => {
    const json = JSON.stringify(document ?? null);
    return { json, fits: fitsSchema(JSON.parse(json)), cause: causeOf(json) };
  });
  expect(
    verdicts.filter(({ fits, cause }) => (cause === undefined ? !fits : fits && !BEYOND_SCHEMA.test(cause))),
  ).toEqual([]);
  expect(verdicts.filter(({ fits }) => fits).length).toBeGreaterThan(100);
  expect(verdicts.filter(({ fits }) => !fits).length).toBeGreaterThan(500);
});
