import { AsyncLocalStorage } from 'node:async_hooks';
import {
  currentFrame,
  type Frame,
  type Hazard,
  performance,
  runInFrame,
  type Stamp,
  type Tag,
  tappedFrame,
  widened,
  unwatched,
} from '@keytracker/core';

/** What one statement has read. */
export interface Reading {
  /** Where there are none, nothing that is built from it may be stored. */
  readonly tags: readonly Tag[] | undefined;
  /** Why there are no tags, unless that has been reported already. */
  readonly hazard?: Hazard | undefined;
  /** On the monotonic clock: it shows every commit from before then. */
  readonly asOf: number;
  /** It came from a service that had applied the log only this far. */
  readonly upstream?: Stamp;
}

/** The code that a statement runs for. */
export interface Asker {
  readonly frame: Frame | undefined;
  /** The job that it runs in, where that works for other frames too. */
  readonly job: Job | undefined;
}

/** A library's piece of work, which may come to serve a batch of callers. */
export interface Job {
  batch: Batch | undefined;
}

export const NOBODY: Asker = { frame: undefined, job: undefined };

const OLDER_THAN_SCOPE: Hazard = {
  advice:
    'A value was not cached, because it may show the database as it was before its scope began: it was read in an ' +
    'older transaction, or kept by a DataLoader. Begin the transaction, or make the loader, inside the scope',
};

/** A scope remembers only so many tags. Past these, it follows whole tables. */
const MOST_TAGS_OF_A_SCOPE = 20_000;

/** It costs nothing until a library that batches is used. */
const jobs = unwatched(new AsyncLocalStorage<Job | undefined>());

export function currentJob(): Job | undefined {
  return jobs.getStore();
}

export function runInJob<T>(job: Job, work: () => T): T {
  return jobs.run(job, work);
}

export function currentAsker(): Asker {
  const frame = currentFrame();
  const job = jobs.getStore();
  return frame === undefined && job === undefined ? NOBODY : { frame, job };
}

export function runAs<T>({ frame, job }: Asker, work: () => T): T {
  return job === jobs.getStore() ? runInFrame(frame, work) : jobs.run(job, () => runInFrame(frame, work));
}

/** While a reading is passed on, a batch's frame must not take it for a new one. */
let recording = 0;

export function record(asker: Asker, reading: Reading): void {
  recording++;
  try {
    passOn(asker, reading);
  } finally {
    recording--;
  }
}

function passOn({ frame, job }: Asker, reading: Reading): void {
  job?.batch?.record(reading);
  if (frame === undefined) return;
  if (reading.tags === undefined) return frame.taint(reading.hazard);
  if (reading.upstream !== undefined) frame.backdate(reading.upstream);
  const count = (frame.scope.sqlTags = (frame.scope.sqlTags ?? 0) + reading.tags.length);
  frame.tag(count > MOST_TAGS_OF_A_SCOPE ? widened(reading.tags) : reading.tags);
  // The scope's stamp would vouch for commits that the statement did not see.
  if (reading.asOf < frame.scope.startedAt) frame.taint(OLDER_THAN_SCOPE);
}

/** Callers whose statements a library runs together, in the context of just one. Each has read all that those read. */
export class Batch {
  /** Whether any pg connection has run a statement for it. */
  reachedPg = false;
  /** Its work runs in a scope all the same. */
  hasUnscopedMember = false;
  readonly #members: Asker[] = [];
  readonly #readings = new Set<Reading>();

  join(asker: Asker): void {
    this.#members.push(asker);
    if (asker === NOBODY) this.hasUnscopedMember = true;
    this.replay(asker);
  }

  /** For the batch's own work, where that may use the cache: a hit runs no statement, and its tags count like one's. */
  askerForWork(): Asker {
    const note = (reading: Reading): void => void (recording === 0 && record({ frame: undefined, job }, reading));
    const job = { batch: this };
    // A fill that the work joins gives its tags at its end, and vouches only for the time at which it was joined.
    const asOf = performance.now();
    const frame = tappedFrame({
      tag: (tags) => void (tags.length > 0 && note({ tags, asOf })),
      backdate: (upstream) => note({ tags: [], asOf, upstream }),
      taint: (hazard) => note(unsafeReading(hazard)),
    });
    return { frame, job };
  }

  /** For a caller who is handed its result afterwards. */
  replay(asker: Asker): void {
    for (const reading of this.#readings) record(asker, reading);
  }

  record(reading: Reading): void {
    // A batch may be among its own members, by way of others.
    if (this.#readings.has(reading)) return;
    this.#readings.add(reading);
    for (const member of this.#members) record(member, reading);
  }
}

export function unsafeReading(hazard: Hazard | undefined): Reading {
  return { tags: undefined, hazard, asOf: performance.now() };
}
