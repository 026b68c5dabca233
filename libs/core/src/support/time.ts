// Every clock and timer that the SDK's own work runs on. They stay real under a test's fake timers, as the registry does.
import { performance as nodePerformance } from 'node:perf_hooks';
import timers from 'node:timers';
import { clockBehind, type FakeClock, unfaked } from './fake-timers.js';
import { outsideScope } from './process-state.js';

/** In rounds of about a millisecond. */
const TICKS_FLOW_FOR = 1000;

const realNow = (Object.getPrototypeOf(nodePerformance) as typeof nodePerformance).now;
const realSetTimeout = unfaked(timers.setTimeout, 'setTimeout');
const realSetInterval = unfaked(timers.setInterval, 'setInterval');
const realSetImmediate = unfaked(timers.setImmediate, 'setImmediate');

export const performance = {
  now(): number {
    const faked = nodePerformance.now !== realNow && clockBehind(globalThis.performance) !== undefined;
    return faked ? realNow.call(nodePerformance) : nodePerformance.now();
  },
};

/** `Date.now()` as the machine has it. */
export function wallClock(): number {
  return unfaked(Date, 'Date').now();
}

export const clearTimeout: (timer: NodeJS.Timeout | undefined) => void = unfaked(timers.clearTimeout, 'clearTimeout');
export const clearInterval = clearTimeout;

export function setTimeout(callback: (...none: never[]) => void, milliseconds: number): NodeJS.Timeout {
  keepTicksFlowing();
  return realSetTimeout(callback, milliseconds);
}

export function setInterval(callback: () => void, milliseconds: number): NodeJS.Timeout {
  keepTicksFlowing();
  return realSetInterval(callback, milliseconds);
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => realSetImmediate(resolve));
}

let holdingTicks: FakeClock | undefined;
let roundsLeft = 0;

/**
 * Under a fake `process.nextTick` no connection gets anywhere: pg, ioredis and, with Sinon, Node's own sockets wait
 * for it. So for a while after any work of ours, what it holds is run. Fake timers and the fake time are left alone.
 */
export function keepTicksFlowing(): void {
  const clock = clockBehind(process.nextTick) ?? clockBehind(queueMicrotask);
  if (clock === undefined) return;
  roundsLeft = TICKS_FLOW_FOR;
  if (clock === holdingTicks) return;
  holdingTicks = clock;
  outsideScope(() => planRound(clock));
}

function planRound(clock: FakeClock): void {
  realSetTimeout(() => {
    const installed = clock === (clockBehind(process.nextTick) ?? clockBehind(queueMicrotask));
    if (installed && --roundsLeft > 0) planRound(clock);
    else if (clock === holdingTicks) holdingTicks = undefined;
    // Also once it is uninstalled, which would lose them.
    clock.runMicrotasks();
  }, 1).unref();
}
