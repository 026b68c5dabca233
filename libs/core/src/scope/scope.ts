import type { Stamp } from '../entries/entry.js';
import { performance } from '../support/time.js';
import { Frame } from './frame.js';
import { type OpenClient, processState } from './process-state.js';
import { olderOf } from './upstream.js';

const MOST_OPEN_MISSES = 50_000;
const MOST_OWN_INVALIDATIONS = 50_000;

/** One request or job: where it stands in each client's log, and what it has tagged and read. */
export class Scope {
  readonly client: OpenClient;
  readonly root: Frame;
  /** On the monotonic clock. */
  readonly startedAt = performance.now();
  /** Rises with each miss, so that a later `set` can tell what was tagged since. */
  tick = 0;
  /** Nothing more is stored in this scope. */
  forbidden = false;
  /** It is one request, message or job. Any other scope may last as long as a connection. */
  isUnit = false;
  /** Any write may answer a miss that was not remembered, so `isolate` no longer narrows a bare `set`. */
  forgotMisses = false;
  /** The oldest stamp of the other services whose answers it has used. */
  upstream: Stamp | undefined;
  readonly #clients = processState.clients;
  readonly #stamps = this.#clients.map((client) => client.stamp());
  #misses: Map<string, { tick: number; open: number }> | undefined;
  #own: Map<string, number> | undefined;

  /** `openedIn` is the frame whose code opened this scope. They share no tags. */
  constructor(client: OpenClient, openedIn?: Frame) {
    this.client = client;
    this.root = new Frame(this, undefined, openedIn?.fill);
  }

  /** `undefined` where the client had not read the log when the scope began. */
  stampOf(client: OpenClient): Stamp | undefined {
    const stamp = this.#stamps[this.#clients.indexOf(client)];
    return stamp && this.upstream ? olderOf(stamp, this.upstream) : stamp;
  }

  noteMiss(slot: string): void {
    const misses = (this.#misses ??= new Map());
    const known = misses.get(slot);
    if (known !== undefined) known.open++;
    else if (misses.size >= MOST_OPEN_MISSES) this.forgotMisses = true;
    else misses.set(slot, { tick: ++this.tick, open: 1 });
  }

  /** The tick of the miss that a write of `slot` answers, if any. */
  missedAt(slot: string): number | undefined {
    return this.#misses?.get(slot)?.tick;
  }

  /** Whether there was a miss to close. */
  closeMiss(slot: string): boolean {
    const miss = this.#misses?.get(slot);
    if (miss !== undefined && --miss.open === 0) this.#misses!.delete(slot);
    return miss !== undefined;
  }

  get ownInvalidationCount(): number {
    return this.#own?.size ?? 0;
  }

  /**
   * Notes that this scope moved a log row from `previous` to `moved`. The row stays its own, and so spares its
   * later writes, only if nobody else has moved it since the scope began.
   */
  noteOwnInvalidation(client: OpenClient, moved: Stamp, previous: number): void {
    const stamp = this.stampOf(client);
    if (stamp?.epoch !== moved.epoch || this.ownInvalidationCount >= MOST_OWN_INVALIDATIONS) return;
    if (previous > stamp.position && !this.isOwn(moved.epoch, previous, Infinity)) return;
    (this.#own ??= new Map()).set(`${moved.epoch} ${moved.position}`, this.ownInvalidationCount);
  }

  /** Whether the row at `position` is among the first `count` of this scope's own invalidations. */
  isOwn(epoch: string, position: number, count: number): boolean {
    // Another service that had not applied it has answered with what came before.
    if (this.upstream !== undefined && position > this.upstream.position) return false;
    return (this.#own?.get(`${epoch} ${position}`) ?? Infinity) < count;
  }
}
