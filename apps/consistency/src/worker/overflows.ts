import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import { range } from '../random.js';
import { ROW_COUNTS, rowOf } from '../workload.js';
import type { Context } from './context.js';
import { Item, Noise, Offer } from './trackers.js';
import { CLOCK_SLACK_MS, trueTime } from './wall-clock.js';

/** Small, so that they are quick to overflow, but large enough for the usual traffic. */
export const WINDOW_SIZE = 200;
export const LINK_QUEUE_SIZE = 200;

/** Real invalidations, pushed out of every window by the noise behind them before any reader can look. */
export async function overflowWindow(context: Context): Promise<void> {
  const { cache, origin, random } = context;
  const began = now();
  const items = range(ROW_COUNTS.item).filter((n) => n === 0 || random.chance(0.3));
  const versions = await origin.write(items.map((n) => rowOf('item', n)));
  await cache.invalidate([...items.map((n) => Item(n)), ...range(2 * WINDOW_SIZE).map((n) => Noise(n))]);
  context.guarantee({ way: 'tracker', versions, began, from: now() });

  const docs = await origin.write(range(ROW_COUNTS.doc).map((n) => rowOf('doc', n)));
  const patterns = ['doc/*', ...range(WINDOW_SIZE + 20).map((n) => `noise/${n}/*`)];
  await Promise.all(patterns.map((pattern) => cache.invalidateKeys(pattern)));
  context.guarantee({ way: 'pattern', versions: docs, began, from: now() });
}

/** A schedule that fires in several parts, with the real targets spread among them. Resolves at its moment. */
export async function scheduleMany(context: Context): Promise<void> {
  const { cache, origin, random } = context;
  const promised = context.beginWrite('schedule');
  const offers = range(ROW_COUNTS.offer);
  const versions = await origin.write(offers.map((n) => rowOf('offer', n)));
  const targets = random.shuffled([...offers.map((n) => Offer(n)), ...range(3000).map((n) => Noise(n))]);
  const delay = 400 + random.below(400);
  const [at, moment] = [new Date(trueTime() + delay), now() + delay + CLOCK_SLACK_MS];
  await cache.invalidate(targets, { at });
  promised(versions, Math.max(moment, now()));
  await sleep(Math.max(0, moment - now()));
}

/** Keeps the queue full of noise until the client has reported several losses, so that real links are lost too. */
export async function overflowLinks({ cache }: Context): Promise<void> {
  const noise = range(LINK_QUEUE_SIZE + 20).map((n) => ({ key: `noise/${n}`, value: n }));
  for (let losses = 0; losses < 3;) {
    const before = cache.stats().droppedLinks;
    await cache.setMany(noise, { ttl: '2s', trackers: [Noise(0)] });
    await sleep(20);
    if (cache.stats().droppedLinks > before) losses++;
  }
}
