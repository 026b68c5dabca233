import type { Fill } from '../api/cache-options.js';
import type { Address, Entry, Provenance } from '../entries/entry.js';
import type { LifetimePlan } from '../entries/lifetime.js';
import { olderOf, type Stamp } from '../entries/stamp.js';
import type { Tag } from '../entries/tag.js';
import type { Wrappers } from '../events/wrappers.js';
import { runInFrame } from '../scopes/current.js';
import { type EnclosingFill, Frame } from '../scopes/frame.js';
import type { Hazard } from '../scopes/hazard.js';
import type { OpenClient } from '../scopes/open-client.js';
import type { Scope } from '../scopes/scope.js';
import { promised } from '../support/attempt.js';
import { describe } from '../support/describe.js';
import { FillTimeoutError } from '../support/errors.js';
import { clearTimeout, performance, setTimeout } from '../support/time.js';
import { deferred, LONGEST_TIMER_MS } from '../support/waiting.js';
import type { Snapshot } from '../values/snapshot.js';
import type { Basis } from '../writing/draft.js';
import type { Origin } from '../writing/may-store.js';
import { inheriting, provenanceOf, type Span } from '../writing/provenance.js';
import { LazyContext } from './fill-context.js';

/** One caller's `getOrSet`, with its options checked. */
export interface FillRequest {
  readonly address: Address;
  readonly fill: Fill<unknown>;
  readonly lifetime: LifetimePlan;
  readonly explicit: readonly Tag[];
  readonly isolate: boolean;
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
  /** The unexpired entry that is being fetched again: a different result is drift. */
  readonly refetched: Entry | undefined;
  /** The entry that was passed over for lacking one of `explicit`. Its other readers count on its links. */
  readonly lacking: Entry | undefined;
  readonly comparable: ((value: unknown) => unknown) | undefined;
  readonly ttlOf: ((value: unknown) => number | undefined) | undefined;
}

export type Result =
  { readonly failed: false; readonly value: unknown } | { readonly failed: true; readonly error: unknown };

export interface Outcome {
  /** For the caller who ran the fill. */
  readonly result: Result;
  /** For those who waited, with a value that nobody else holds. Absent where they must run their own fills. */
  readonly shared?: Result;
  readonly provenance?: Provenance;
}

/** A refill that no caller waits for. It runs in a scope of its own, so that its tags do not reach the request. */
export interface Background {
  /** The entry that it replaces, whose trackers it keeps. */
  readonly entry: Entry;
  /** The fill is a closure of this caller's, and may use whatever that had read. */
  readonly caller: Frame;
}

/** One run of a fill, which several callers may wait for. */
export class RunningFill implements EnclosingFill {
  readonly request: FillRequest;
  readonly client: OpenClient;
  /** The span whose tags the result follows. */
  readonly linked: Span;
  /** That of the caller, whose earlier reads the fill may use. */
  readonly scope: Scope;
  readonly background: Background | undefined;
  /** The fills that this one is waiting for, to find cycles. */
  readonly awaiting = new Set<RunningFill>();
  readonly enclosing: RunningFill | undefined;
  /** On the monotonic clock. */
  readonly beganAt = performance.now();
  /** The fill has returned, thrown or been given up. */
  over = false;
  skipped = false;
  readonly #late: boolean;
  readonly #basis: Basis;
  readonly #built: Span;
  readonly #ended = deferred<Result>();
  readonly #outcome = deferred<Outcome>();
  #controller: AbortController | undefined;
  #timer: NodeJS.Timeout | undefined;
  #callers = 0;

  constructor(request: FillRequest, client: OpenClient, parent: Frame, background?: Background) {
    this.request = request;
    this.client = client;
    this.background = background;
    this.scope = (background?.caller ?? parent).scope;
    this.#late = this.scope.ending?.isOver === true;
    const stamp = this.scope.stampOf(client);
    // Or a scope that outlives an epoch would never cache again. A request is over soon enough.
    const resumed = stamp && !this.scope.isUnit ? client.resume?.(stamp) : undefined;
    this.#basis = { stamp: resumed ?? stamp, startedAt: this.scope.startedAt };
    this.enclosing = parent.fill as RunningFill | undefined;
    this.#built = { frame: new Frame(parent.scope, parent, this), tick: 0 };
    this.linked = request.isolate ? this.#built : { frame: parent.scope.root, tick: 0 };
    this.#built.frame.tag(request.explicit);
  }

  taint(hazard?: Hazard): void {
    this.#built.frame.taint(hazard);
  }

  tag(tags: readonly Tag[]): void {
    if (!this.over) this.#built.frame.tag(tags);
  }

  backdate(stamp: Stamp): void {
    this.#built.frame.backdate(stamp);
  }

  get upstream(): Stamp | undefined {
    return this.#built.frame.scope.upstream;
  }

  /** As of now: another service's answer can make it older while the fill runs. */
  get basis(): Basis {
    const { stamp, startedAt } = this.#basis;
    const { upstream } = this;
    if (upstream === undefined || stamp === undefined) return this.#basis;
    return { stamp: olderOf(stamp, upstream), startedAt, isUpstream: true };
  }

  get hasCallers(): boolean {
    return this.#callers > 0;
  }

  /** Resolves once its result is stored or refused. */
  get concluded(): Promise<unknown> {
    return this.#outcome.promise;
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  /** Its scope may store nothing, or was handed a stale value. */
  get isSpoiled(): boolean {
    return this.linked.frame.scope.forbidden || this.linked.frame.taintedSince(0);
  }

  originOf({ unfaithful }: Snapshot): Origin {
    return {
      kind: 'fill',
      bypassed: this.linked.frame.scope.forbidden,
      unfaithful,
      late: this.#late,
      selfTagged: this.request.isolate || this.#built.frame.tagsSince(0)?.length !== 0,
      builtOnStale: this.linked.frame.taintedSince(0),
      untracked: this.linked.frame.hazard,
      hadRead: true,
    };
  }

  /** As of now: it grows while the fill runs. */
  provenance(): Provenance {
    const provenance = provenanceOf(this.request.address.key, this.#built, this.linked, []);
    const replaced = this.background?.entry ?? this.request.lacking;
    return replaced === undefined ? provenance : inheriting(provenance, replaced);
  }

  /** Runs the fill until it ends or times out. Never rejects. */
  run(wrappers: Pick<Wrappers, 'run'>): Promise<Result> {
    const { fill, timeout, address } = this.request;
    if (timeout < LONGEST_TIMER_MS) this.#timer = setTimeout(() => this.abandon(timedOut(address, timeout)), timeout);
    const context = new LazyContext(this);
    const work = { kind: 'fill', cache: address.cache, key: address.key } as const;
    runInFrame(this.#built.frame, () => wrappers.run(work, () => promised(() => fill(context)))).then(
      (value) => this.#end({ failed: false, value }),
      (error: unknown) => this.#end({ failed: true, error }),
    );
    return this.#ended.promise;
  }

  conclude(outcome: Outcome): void {
    this.#outcome.resolve(outcome);
  }

  /** Fails those who wait and tells the fill to stop. Whatever it returns later is dropped. */
  abandon(reason: unknown): void {
    if (this.over) return;
    this.#end({ failed: true, error: reason });
    this.signalAbort(reason);
  }

  signalAbort(reason: unknown): void {
    (this.#controller ??= new AbortController()).abort(reason);
  }

  /** Waits for the outcome on behalf of `caller`, within its own timeout and signal. */
  wait(caller: FillRequest): Promise<Outcome> {
    this.#callers++;
    const { signal, timeout, address } = caller;
    const impatient = timeout < this.request.timeout;
    if (signal === undefined && !impatient) return this.#outcome.promise;
    const { promise, resolve, reject } = deferred<Outcome>();
    const stopWatching = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
    };
    const leave = (reason: unknown): void => {
      stopWatching();
      if (--this.#callers === 0 && !this.over && this.background === undefined) {
        // The reason is this caller's own, and must not reach one who comes next.
        this.skipped = true;
        this.abandon(reason);
      }
      reject(reason);
    };
    const onAbort = (): void => leave(signal!.reason);
    const timer = impatient ? setTimeout(() => leave(timedOut(address, timeout)), timeout) : undefined;
    if (signal?.aborted) onAbort();
    else signal?.addEventListener('abort', onAbort);
    void this.#outcome.promise.then(resolve).then(stopWatching);
    return promise;
  }

  /** Whether this fill waits, through any others, for one of `fills`. */
  dependsOn(fills: readonly RunningFill[]): boolean {
    const reached = new Set<RunningFill>([this]);
    for (const fill of reached) for (const next of fill.awaiting) reached.add(next);
    return fills.some((fill) => reached.has(fill));
  }

  #end(result: Result): void {
    this.over = true;
    clearTimeout(this.#timer);
    this.#ended.resolve(result);
  }
}

function timedOut({ key }: Address, timeout: number): FillTimeoutError {
  return new FillTimeoutError(`The fill for ${describe(key)} did not finish within its timeout of ${timeout} ms`);
}
