import { clearInterval, performance, setInterval, type StoreContext } from '@keytracker/core';
import { Breaker } from './breaker.js';
import type { ConnectedDriver } from './store-driver.js';

export type Operation = 'get' | 'set' | 'delete';
export const FAILED = Symbol('failed');

const TRIAL_PAUSE_MS = 500;
/** A call gets one more timeout for each of these that it and the calls ahead of it carry. */
const BYTES_PER_TIMEOUT = 4 * 1024 * 1024;
/** How much a silent store may leave unanswered, and so queued in its client, before trials become rare. */
const MAX_ABANDONED_BYTES = 32 * 1024 * 1024;
const RARE_TRIAL_PAUSE_MS = 60_000;
const TICKS_PER_TIMEOUT = 20;
const TRIAL_WAIT_TICKS = 2;

interface Call {
  readonly operation: Operation;
  readonly bytes: number;
  readonly isTrial: boolean;
  readonly startTick: number;
  readonly allowedTicks: number;
  /** Lets the caller go on. Only the first use counts. */
  readonly release: (result: typeof FAILED) => void;
}

/**
 * Keeps a store that is down or slow from costing requests much. Time is counted in the ticks of one interval, not on
 * a clock: a blocked event loop is one tick however long it lasts, so it never passes for a slow store.
 */
export class CallGuard {
  readonly #driver: ConnectedDriver;
  readonly #report: StoreContext['report'];
  readonly #tickMs: number;
  readonly #timeoutTicks: number;
  readonly #slow = new Breaker(TRIAL_PAUSE_MS);
  // Errors count by operation, since a Redis that is full or read-only still serves reads.
  readonly #failing: Readonly<Record<Operation, Breaker>> = {
    get: new Breaker(TRIAL_PAUSE_MS),
    set: new Breaker(TRIAL_PAUSE_MS),
    delete: new Breaker(TRIAL_PAUSE_MS),
  };
  readonly #pending = new Set<Call>();
  #pendingBytes = 0;
  #abandonedBytes = 0;
  #lastTrialAt = 0;
  #tick = 0;
  #ticker: NodeJS.Timeout | undefined;
  #onDrained: (() => void) | undefined;

  constructor(driver: ConnectedDriver, timeoutMs: number, report: StoreContext['report']) {
    this.#driver = driver;
    this.#report = report;
    this.#tickMs = Math.max(1, Math.min(50, Math.floor(timeoutMs / TICKS_PER_TIMEOUT)));
    this.#timeoutTicks = timeoutMs / this.#tickMs;
  }

  /** Whether the latest call timed out, or the latest read failed. */
  get isInDoubt(): boolean {
    return this.#slow.hasJustFailed || this.#failing.get.hasJustFailed;
  }

  /** Never rejects. `bytes` is about how much the call sends and receives. */
  run<T>(operation: Operation, bytes: number, work: () => Promise<T>): Promise<T | typeof FAILED> {
    const failing = this.#failing[operation];
    const isTrial = this.#slow.isOpen || failing.isOpen;
    if (this.#onDrained || (isTrial && !this.#admitTrial(failing))) return Promise.resolve(FAILED);

    return new Promise((release) => {
      this.#pendingBytes += bytes;
      const timeouts = (this.#driver.isStarting?.() ? 3 : 1) + this.#pendingBytes / BYTES_PER_TIMEOUT;
      const allowedTicks = Math.round(timeouts * this.#timeoutTicks);
      const call: Call = { operation, bytes, isTrial, startTick: this.#tick, allowedTicks, release };
      this.#pending.add(call);
      this.#ticker ??= setInterval(() => this.#onTick(), this.#tickMs);
      work().then(
        (result) => {
          if (this.#settle(call)) failing.succeed();
          release(result);
        },
        (error: unknown) => {
          release(FAILED);
          if (!this.#settle(call)) return;
          failing.fail();
          this.#report(operation, error);
        },
      );
    });
  }

  /** Refuses new calls, and waits for those under way to end or time out. */
  async close(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.#onDrained = resolve;
      if (this.#pending.size === 0) resolve();
    });
    this.#stopTicker();
  }

  #admitTrial(failing: Breaker): boolean {
    const now = performance.now();
    if (this.#abandonedBytes > MAX_ABANDONED_BYTES && now < this.#lastTrialAt + RARE_TRIAL_PAUSE_MS) return false;
    if (!failing.admit() || !this.#slow.admit()) return false;
    this.#lastTrialAt = now;
    return true;
  }

  /** Whether the answer came in time. */
  #settle(call: Call): boolean {
    if (!this.#forget(call)) {
      this.#abandonedBytes -= call.bytes;
      return false;
    }
    this.#slow.succeed();
    return true;
  }

  #onTick(): void {
    if (this.#pending.size === 0) return this.#stopTicker();
    this.#tick++;
    for (const call of this.#pending) {
      const age = this.#tick - call.startTick;
      if (age > call.allowedTicks) this.#timeOut(call);
      // A trial goes on in the background: its caller should not pay for finding out.
      else if ((call.isTrial || this.#slow.isOpen) && age > TRIAL_WAIT_TICKS) call.release(FAILED);
    }
  }

  #timeOut(call: Call): void {
    const wasOpen = this.#slow.isOpen;
    this.#forget(call);
    this.#abandonedBytes += call.bytes;
    this.#slow.fail();
    call.release(FAILED);
    if (wasOpen && !call.isTrial) return;
    this.#report(call.operation, new Error(`The store did not answer within ${call.allowedTicks * this.#tickMs} ms`));
    if (wasOpen) this.#driver.onStall?.();
  }

  #forget(call: Call): boolean {
    if (!this.#pending.delete(call)) return false;
    this.#pendingBytes -= call.bytes;
    if (this.#pending.size === 0) this.#onDrained?.();
    return true;
  }

  #stopTicker(): void {
    clearInterval(this.#ticker);
    this.#ticker = undefined;
  }
}
