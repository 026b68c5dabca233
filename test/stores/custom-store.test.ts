import { afterEach, beforeEach, describe, expect, jest, test } from '@jest/globals';
import { setTimeout as sleep } from 'node:timers/promises';
import * as time from '../../libs/core/src/support/time.js';

// A store's timeouts stay real under fake timers. Here they are what is tested, so they follow the global ones.
jest.unstable_mockModule('../../libs/core/src/support/time.js', () => ({
  ...time,
  performance: { now: () => performance.now() },
  setInterval: (callback: () => void, milliseconds: number) => setInterval(callback, milliseconds),
  clearInterval: (timer: NodeJS.Timeout) => clearInterval(timer),
}));
const { customStore } = await import('@keytracker/stores');
const { mapDriver } = await import('./map-driver.js');
const { openTier, sampleEntry } = await import('./open-tier.js');

const MiB = 1024 * 1024;
const never = () => new Promise<never>(() => {});
const after = <T>(ms: number, result: T) => new Promise<T>((resolve) => setTimeout(resolve, ms, result));

describe('on a fake clock', () => {
  beforeEach(() => void jest.useFakeTimers());
  afterEach(async () => {
    await jest.advanceTimersByTimeAsync(10_000);
    jest.useRealTimers();
  });

  /** The result, and how long it took on the fake clock. */
  async function timed<T>(promise: Promise<T>) {
    const start = performance.now();
    let ms: number | undefined;
    void promise.then(() => (ms = performance.now() - start));
    await jest.advanceTimersByTimeAsync(0);
    for (let step = 0; ms === undefined && step < 1000; step++) await jest.advanceTimersByTimeAsync(25);
    if (ms === undefined) throw new Error('The call hangs');
    return { result: await promise, ms };
  }

  test('a silent store costs three timeouts, then next to nothing, and recovers by itself', async () => {
    const sound = mapDriver();
    const get = jest.fn<typeof sound.get>(never);
    const { tier, values, messages } = openTier(customStore({ ...sound, get }));
    await tier.set([sampleEntry('a', 1)]);
    for (let call = 0; call < 3; call++) expect(await timed(values('a'))).toEqual({ result: 'failed', ms: 525 });
    expect(messages()).toEqual(Array(3).fill('get: The store did not answer within 500 ms'));
    expect(await timed(values('a'))).toEqual({ result: 'failed', ms: 0 });
    expect(await timed(tier.set([sampleEntry('a', 2)]))).toEqual({ result: false, ms: 0 });
    expect(get).toHaveBeenCalledTimes(3);

    await jest.advanceTimersByTimeAsync(500);
    expect(await timed(Promise.all([values('a'), values('a')]))).toEqual({ result: ['failed', 'failed'], ms: 75 });
    expect(get).toHaveBeenCalledTimes(4);

    get.mockImplementation(sound.get);
    await jest.advanceTimersByTimeAsync(500);
    expect(await values('a')).toEqual([1]);
    expect(await tier.set([sampleEntry('a', 2)])).toBe(true);
  });

  test('a crowd that waits on a silent store is let go together', async () => {
    const { values } = openTier(customStore({ ...mapDriver(), get: never }));
    const { ms } = await timed(Promise.all(Array.from({ length: 3000 }, () => values('a'))));
    expect(ms).toBe(525);
  });

  test('a store that refuses writes is spared them, and still serves reads', async () => {
    const sound = mapDriver();
    const set = jest.fn(sound.set);
    const { tier, values } = openTier(customStore({ ...sound, set }));
    await tier.set([sampleEntry('a', 1)]);
    set.mockClear().mockImplementation(() => {
      throw new Error('full');
    });
    for (let call = 0; call < 10; call++) {
      expect(await tier.set([sampleEntry('b', 2)])).toBe(false);
      expect(await values('a')).toEqual([1]);
    }
    expect(set).toHaveBeenCalledTimes(3);
  });

  test('trials do not pile up in the queue of a store that stays silent', async () => {
    const set = jest.fn(never);
    const { tier } = openTier(customStore({ ...mapDriver(), set }));
    const entry = sampleEntry('a', 'x'.repeat(4 * MiB));
    for (let second = 0; second < 20; second++) {
      await timed(tier.set([entry]));
      await jest.advanceTimersByTimeAsync(1000);
    }
    expect(set).toHaveBeenCalledTimes(8);
  });

  test('a large value gets longer, also in a process that did not write it', async () => {
    const sound = mapDriver();
    const store = customStore({
      ...sound,
      set: async (items) => after(1500, await sound.set(items)),
      get: async (keys) => after(1500, await sound.get(keys)),
    });
    const [writer, reader] = [openTier(store), openTier(store)];
    expect((await timed(writer.tier.set([sampleEntry('a', 'x'.repeat(12 * MiB))]))).result).toBe(true);
    expect((await timed(reader.tier.get(['a']))).result === 'failed').toBe(true);
    await jest.advanceTimersByTimeAsync(1500);
    expect((await timed(reader.tier.get(['a']))).result === 'failed').toBe(false);
  });

  test('close waits for a write, not for ever for the driver, and leaves no timer', async () => {
    const close = jest.fn(never);
    const { tier } = openTier(customStore({ ...mapDriver(), set: () => after(200, undefined), close }));
    const write = tier.set([sampleEntry('a', 1)]);
    expect((await timed(tier.close())).ms).toBe(200 + 525);
    expect(await write).toBe(true);
    expect(jest.getTimerCount()).toBe(0);
  });
});

test('a blocked event loop is not taken for a slow store', async () => {
  const sound = mapDriver();
  // The second wait begins after the block, like the rest of an answer that is still on its way.
  const get = (keys) =>
    sleep(1)
      .then(() => sleep(30))
      .then(() => sound.get(keys));
  const { values, messages } = openTier(customStore({ ...sound, get }));
  const read = values('a');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 800);
  expect(await read).toEqual([undefined]);
  expect(messages()).toEqual([]);
});

test('a corrupt entry is a miss that is reported without its content, and its batch stands', async () => {
  const driver = mapDriver();
  const { tier, values, messages } = openTier(customStore(driver));
  await tier.set([sampleEntry('a', 'secret'), sampleEntry('b', 2)]);
  const row = driver.rows.get('keytracker:app:a')!;
  row.value = row.value.replace('secret', 'Secret');
  expect(await values('a', 'b')).toEqual([undefined, 2]);
  expect(messages()).toEqual(["decode: The entry for 'a' is corrupt: its checksum does not match"]);
});

test('the ttl is whole, positive and finite', async () => {
  const set = jest.fn(mapDriver().set);
  const { tier } = openTier(customStore({ ...mapDriver(), set }));
  await tier.set([sampleEntry('past', 1, { ttl: -5 }), sampleEntry('for ever', 1, { ttl: Infinity })]);
  expect(set.mock.calls[0][0].map(({ ttl }) => ttl)).toEqual([1, 315_360_000_000]);
});

test('the driver closes once, with its last client', async () => {
  const close = jest.fn();
  const store = customStore({ ...mapDriver(), close });
  const [first, second] = [openTier(store), openTier(store)];
  await Promise.all([first.tier.close(), first.tier.close()]);
  expect(close).not.toHaveBeenCalled();
  await second.tier.close();
  expect(close).toHaveBeenCalledTimes(1);
});

test('bad arguments are refused by name', () => {
  expect(() => customStore({ ...mapDriver(), delete: undefined } as never)).toThrow('delete must be a function');
  expect(() => customStore(mapDriver(), { timeout: 0 })).toThrow('customStore: timeout must be');
  expect(() => customStore(mapDriver(), { prefix: 'a\0' })).toThrow('customStore: prefix must be');
});
