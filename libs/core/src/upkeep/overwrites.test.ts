import { expect, test } from '@jest/globals';
import { Overwrites } from './overwrites.js';

const SET_AT = 5000;

async function isOvertaken(fillBeganAt) {
  let overtaken = false;
  const overwrites = new Overwrites({
    registry: { read: async () => ({ position: 1, overwrites: [['slot', 'id', SET_AT, null]] }) },
    tiers: { local: [{ peek: () => undefined }], shared: [] },
    lease: { duration: 3000, isHeld: () => true },
    view: { stamp: undefined },
    overtakeFills: (_, time) => (overtaken = fillBeganAt < time),
  } as any);
  await overwrites.start();
  await overwrites.stop();
  return overtaken;
}

test.each([
  ["just after another process's set, whose clock may lag", SET_AT + 2, true],
  ["long after another process's set", SET_AT + 1000, false],
])('whether a fill is kept from storing, that began %s', async (_, beganAt, expected) => {
  expect(await isOvertaken(beganAt)).toBe(expected);
});
