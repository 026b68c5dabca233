import { clearTimeout, setTimeout } from '../support/time.js';
import { deferred } from '../support/waiting.js';
import type { FillRequest } from './fill.js';

/** Callers that hold their fills back, in the hope of another's result. */
export class WaitingRoom<Caller> {
  readonly #wakers = new Map<Caller, () => void>();
  readonly #longest: number;
  readonly #onImpatient: (caller: Caller) => void;

  /** A caller grows impatient after `longest` milliseconds, or after half of its `timeout` where that is less. */
  constructor(longest: number, onImpatient: (caller: Caller) => void) {
    this.#longest = longest;
    this.#onImpatient = onImpatient;
  }

  get size(): number {
    return this.#wakers.size;
  }

  get callers(): Caller[] {
    return [...this.#wakers.keys()];
  }

  /** Resolves once the caller is woken, and rejects where its signal aborts first. */
  wait(caller: Caller, { signal, timeout }: FillRequest): Promise<void> {
    const { promise, resolve, reject } = deferred();
    const leave = (): void => {
      this.#wakers.delete(caller);
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
    };
    const onAbort = (): void => (leave(), reject(signal!.reason));
    const timer = setTimeout(() => this.#onImpatient(caller), Math.min(this.#longest, timeout / 2));
    this.#wakers.set(caller, () => (leave(), resolve()));
    if (signal?.aborted) onAbort();
    else signal?.addEventListener('abort', onAbort);
    return promise;
  }

  /** They go on in this order. */
  wake(callers: readonly Caller[] = this.callers): void {
    for (const caller of callers) this.#wakers.get(caller)?.();
  }
}
