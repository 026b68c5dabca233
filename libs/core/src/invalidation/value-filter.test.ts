import { expect, test } from '@jest/globals';
import { LimitExceededError } from '../support/errors.js';
import { patternSubject, planInvalidation } from './plan.js';

const filterOf = (value) => planInvalidation([patternSubject('*')], { value }).targets[0]!.qualifiers.value;
const nested = (depth, wrap, leaf: unknown = 1) => Array.from({ length: depth }).reduce(wrap, leaf);

test.each([
  ['lists 3,000 deep', nested(3000, (child) => [child]), /limit of 2,000 levels/],
  ['objects 3,000 deep', nested(3000, (a) => ({ a })), /limit of 2,000 levels/],
  ['children shared 40 levels down', nested(40, (child) => [child, child]), /limit of 8 KiB/],
  ['one long text, many times', Array(4000).fill('x'.repeat(1e6)), /limit of 8 KiB/],
  ['one long name, many times', Array(4000).fill({ ['x'.repeat(1e6)]: 1 }), /limit of 8 KiB/],
])('a value filter of %s is refused', (_, value, message) => {
  expect(() => filterOf(value)).toThrow(LimitExceededError);
  expect(() => filterOf(value)).toThrow(message);
});

test('a value filter within the limits is kept whole', () => {
  for (const value of [nested(2000, (child) => [child]), nested(8, (a) => ({ a, b: a })), Array(4095).fill(1)]) {
    expect(JSON.stringify(filterOf(value))).toBe(JSON.stringify(value));
  }
});
