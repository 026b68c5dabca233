import { setTimeout as sleep } from 'node:timers/promises';
import type { KeyTracker } from 'keytracker';
import { now } from '../clock.js';
import type { Guarantee, Version } from '../history/format.js';
import type { Observed, Recorder } from '../history/recorder.js';
import type { Connection, Origin } from '../origin.js';
import type { Progress } from '../protocol.js';
import type { Random } from '../random.js';
import { APPS, type Party, type Role, rowOf, type WriteWay } from '../workload.js';
import { NOTES_AN_APP, type Slot, type Slots, slotsOf } from './keys.js';

/** These can be over without having waited for the other processes. */
const UNWAITED: readonly WriteWay[] = ['schedule', 'wait-commit', 'outbox-rollback'];

export interface Value extends Observed {
  readonly label: string;
}

/** Called the moment that the contract rules the older versions out, or with the later time when it will. */
export type Promised = (versions: readonly Version[], from?: number) => void;

export function valueOf({ label }: Slot, versions: readonly Version[]): Value {
  return { label, versions, computedAt: now() };
}

/** What a process's readers and writers share. All that they observe goes through here into the history. */
export class Context {
  readonly cache: KeyTracker;
  readonly origin: Origin;
  readonly random: Random;
  readonly slots: Slots;
  readonly progress: Progress = { reads: 0, hitAt: 0, invalidatedAt: 0, commandsDone: 0 };
  readonly role: Role;
  /** The client's `close()` has been called. */
  closing = false;
  /** Readers leave these to a writer. */
  readonly reserved = new Set<Slot>();
  readonly #recorder: Recorder;

  constructor(role: Role, cache: KeyTracker, origin: Origin, recorder: Recorder, random: Random) {
    this.role = role;
    this.cache = cache;
    this.origin = origin;
    this.#recorder = recorder;
    this.random = random;
    this.slots = slotsOf(cache);
  }

  noteRow(n: number): number {
    return rowOf('note', APPS.indexOf(this.role.app) * NOTES_AN_APP + n);
  }

  /** Reads the origin and then dawdles, which is where an invalidation overtakes a fill. */
  load(row: number): Promise<Version[]> {
    return this.origin.read(row).finally(() => this.dawdle());
  }

  loadAccount(n: number, connection?: Connection): Promise<Version[]> {
    return this.origin.readAccount(n, connection).finally(() => this.dawdle());
  }

  async dawdle(): Promise<void> {
    const luck = this.random.next();
    if (luck < 0.3) await sleep(this.random.between(0, luck < 0.03 ? 300 : 30));
  }

  /** Keeps this process's readers from filling `slot` before `work` can. */
  withoutRefills(slot: Slot, work: () => Promise<unknown>): Promise<unknown> {
    this.reserved.add(slot);
    return work().finally(() => this.reserved.delete(slot));
  }

  /** `began` is from before the call, so a read never seems to have begun later than it did. */
  observe<Result extends Value | undefined>(slot: Slot, began: number, value: Result, caller?: Party): Result {
    if (value !== undefined && value.label !== slot.label) throw new Error(`${slot.label} held ${value.label}'s value`);
    this.#recorder.read(slot.wayIndex, slot.n, began, value, caller);
    this.progress.reads++;
    if (value !== undefined && value.computedAt < began) this.progress.hitAt = began;
    return value;
  }

  async get(slot: Slot): Promise<Value | undefined> {
    const began = now();
    return this.observe(slot, began, await slot.cache.get<Value>(slot.key, slot.options));
  }

  /** Whether `work` succeeded. An error that is not `allowed` goes into the history, and fails the run. */
  async attempt(work: Promise<unknown>, allowed: (error: unknown) => boolean): Promise<boolean> {
    try {
      await work;
      return true;
    } catch (error) {
      if (!allowed(error)) this.#recorder.event({ error: (error as Error).stack ?? String(error) });
      return false;
    }
  }

  beginWrite(way: WriteWay): Promised {
    const began = now();
    return (versions, from = now()) => this.guarantee({ way, versions, began, from });
  }

  guarantee(guarantee: Guarantee): void {
    this.#recorder.event({ guarantee });
    if (UNWAITED.includes(guarantee.way)) return;
    this.progress.invalidatedAt = Math.max(this.progress.invalidatedAt, guarantee.began);
  }
}
