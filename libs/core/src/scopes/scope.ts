import { olderOf, type Stamp } from '../entries/stamp.js';
import { performance } from '../support/time.js';
import { Ending } from './ending.js';
import { Frame } from './frame.js';
import { type OpenClient, openClients } from './open-client.js';
import { OpenWrites } from './open-writes.js';

const MOST_OPEN_MISSES = 50_000;

/** One request or job: where it stands in each client's log, and what it has tagged and read. */
export class Scope {
  readonly client: OpenClient;
  readonly root: Frame;
  /** A scope that version 0.1 opened has none. */
  readonly ending: Ending | undefined;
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
  /** A scope that version 0.1 opened has none until it writes. */
  openWrites: OpenWrites | undefined;
  /** How many tags its statements have given it. */
  sqlTags: number | undefined;
  /** The oldest stamp of the other services whose answers it has used. */
  upstream: Stamp | undefined;
  readonly #clients = openClients();
  readonly #stamps = this.#clients.map((client) => client.stamp());
  #misses: Map<string, { tick: number; open: number; late: boolean }> | undefined;

  /** `openedIn` is the frame whose code opened this scope. They share no tags. */
  constructor(client: OpenClient, openedIn?: Frame) {
    this.client = client;
    this.ending = new Ending(openedIn?.scope.ending);
    // As for the ending, a job that starts the next must not keep them all.
    this.openWrites = new OpenWrites(this.ending.depth === 0 ? undefined : openedIn?.scope.openWrites);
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
    else misses.set(slot, { tick: ++this.tick, open: 1, late: this.ending!.isOver });
  }

  /** The tick of the miss that a write of `slot` answers, if any. */
  missedAt(slot: string): number | undefined {
    return this.#misses?.get(slot)?.tick;
  }

  /** Whether a write of `slot` answers a miss from before the scope ended. */
  missedInTime(slot: string): boolean {
    return this.#misses?.get(slot)?.late === false;
  }

  /** Whether there was a miss to close. */
  closeMiss(slot: string): boolean {
    const miss = this.#misses?.get(slot);
    if (miss !== undefined && --miss.open === 0) this.#misses!.delete(slot);
    return miss !== undefined;
  }

  /** A client of version 0.1 calls this. It is spared nothing in such a scope. */
  noteOwnInvalidation(): void {}
}
