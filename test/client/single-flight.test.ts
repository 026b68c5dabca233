import { setImmediate } from 'node:timers/promises';
import { expect, jest, test } from '@jest/globals';
import { FillCycleError, FillTimeoutError } from 'keytracker';
import { Book, gate, useOrganization } from '../support/organization.js';

const organization = useOrganization();

test('concurrent misses share one fill, and each gets a copy of its own', async () => {
  const cache = await organization.open();
  const fill = jest.fn(async () => (await setImmediate(), { n: 1 }));
  const values = await Promise.all(Array.from({ length: 20 }, () => cache.run(() => cache.getOrSet('k', fill))));
  expect(fill).toHaveBeenCalledTimes(1);
  expect(values).toEqual(Array(20).fill({ n: 1 }));
  expect(new Set(values).size).toBe(20);
});

test('an unrelated invalidation does not split a flight', async () => {
  const cache = await organization.open();
  const held = gate();
  const first = cache.getOrSet('k', async () => (Book(1), await held.pass(), 'first'));
  await held.reached;
  await Book(2).invalidate();
  const second = cache.getOrSet('k', () => 'second');
  await setImmediate();
  held.open();
  expect([await first, await second]).toEqual(['first', 'first']);
});

test('a caller does not wait for a fill that was invalidated before it asked', async () => {
  const cache = await organization.open();
  const held = gate();
  const first = cache.getOrSet('k', async () => (Book(1), await held.pass(), 'old'));
  await held.reached;
  await Book(1).invalidate();
  expect(await cache.getOrSet('k', () => (Book(1), 'new'), { timeout: '2s' })).toBe('new');
  held.open();
  expect(await first).toBe('old');
  expect(await cache.get('k')).toBe('new');
});

test.each([
  ['value', () => 'old'],
  ['error', () => Promise.reject(new Error('not found'))],
])('nor does it take the %s of a fill that tags the invalidated tracker only later', async (_, end) => {
  const cache = await organization.open();
  const held = gate();
  const first = cache.getOrSet('k', async () => (await held.pass(), Book(1), end())).catch(() => {});
  await held.reached;
  await Book(1).invalidate();
  const fill = jest.fn(async () => (await setImmediate(), Book(1), 'new'));
  const others = Promise.all([1, 2, 3].map(() => cache.run(() => cache.getOrSet('k', fill))));
  await setImmediate();
  held.open();
  expect(await others).toEqual(['new', 'new', 'new']);
  expect(fill).toHaveBeenCalledTimes(1);
  await first;
});

test('a fill that throws fails all who wait, and is not cached', async () => {
  const cache = await organization.open();
  const fill = jest.fn(async () => (await setImmediate(), Promise.reject(new Error('down'))));
  const results = await Promise.allSettled([cache.getOrSet('k', fill), cache.getOrSet('k', fill)]);
  expect(results.map((result) => result.reason.message)).toEqual(['down', 'down']);
  expect(fill).toHaveBeenCalledTimes(1);
  expect(await cache.getOrSet('k', () => 'up')).toBe('up');
});

test('a fill that hangs times out for all who wait, is told so, and its late result is dropped', async () => {
  const cache = await organization.open({ fillTimeout: 100 });
  const held = gate();
  let signal;
  const fill = async (context) => ((signal = context.signal), await held.pass(), 'late');
  const results = await Promise.allSettled([cache.getOrSet('k', fill), cache.getOrSet('k', fill)]);
  expect(results.map((result) => result.reason instanceof FillTimeoutError)).toEqual([true, true]);
  expect(signal.reason).toBeInstanceOf(FillTimeoutError);
  held.open();
  await setImmediate();
  expect(await cache.has('k')).toBe(false);
});

test("a caller's own signal or timeout ends only its wait, and the fill aborts with the last caller", async () => {
  const cache = await organization.open();
  const held = gate();
  const callers = [new AbortController(), new AbortController()];
  let signal;
  const fill = (context) => ((signal = context.signal), held.pass());
  const [first, second] = callers.map((caller) => cache.getOrSet('k', fill, { signal: caller.signal }));
  await held.reached;
  await expect(cache.getOrSet('k', fill, { timeout: 20 })).rejects.toThrow(FillTimeoutError);
  callers[0].abort(new Error('first left'));
  await expect(first).rejects.toThrow('first left');
  expect(signal.aborted).toBe(false);
  callers[1].abort(new Error('second left'));
  const next = cache.getOrSet('k', () => 'next');
  await expect(second).rejects.toThrow('second left');
  expect(await next).toBe('next');
  expect(signal.aborted).toBe(true);
});

test("a spread of the fill's context has its signal", async () => {
  const cache = await organization.open();
  expect(await cache.getOrSet('k', ({ skip: _, ...rest }) => rest.signal.aborted)).toBe(false);
});

test('a skipped result is neither stored nor shared', async () => {
  const cache = await organization.open();
  const ask = (user) => cache.getOrSet('k', async ({ skip }) => (await setImmediate(), skip(), user));
  expect(await Promise.all(['ann', 'bo', 'cy'].map(ask))).toEqual(['ann', 'bo', 'cy']);
  expect(await cache.has('k')).toBe(false);
});

test('a fill that asks for its own key gets an error, at any depth and through a new scope', async () => {
  const cache = await organization.open();
  const own = () => cache.getOrSet('a', () => 1);
  await expect(cache.getOrSet('a', own)).rejects.toThrow(FillCycleError);
  await expect(cache.getOrSet('a', () => cache.getOrSet('b', () => cache.run(own)))).rejects.toThrow(
    /'a' asks for its own key/,
  );
  expect(await cache.getOrSet('a', () => cache.named('other').getOrSet('a', () => 1))).toBe(1);
});

test('two requests whose fills ask for each other get an error, not a deadlock', async () => {
  const cache = await organization.open({ fillTimeout: '5s' });
  const load = (key) => cache.getOrSet(key, async () => (await setImmediate(), load(key === 'a' ? 'b' : 'a')));
  const results = await Promise.allSettled(['a', 'b'].map((key) => cache.run(() => load(key))));
  expect(results.map((result) => result.reason.name)).toEqual(['FillCycleError', 'FillCycleError']);
});
