import type { Entry, Provenance } from '../entries/entry.js';
import type { Events } from '../events/reporter.js';
import type { Wrappers } from '../events/wrappers.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import { currentFrame } from '../scopes/current.js';
import type { OpenClient } from '../scopes/open-client.js';
import { Scope } from '../scopes/scope.js';
import type { Settings } from '../settings/settings.js';
import type { Tiers } from '../stores/tiers.js';
import { attempt } from '../support/attempt.js';
import { describe } from '../support/describe.js';
import { ClosedError, FillCycleError } from '../support/errors.js';
import { copy, sameValue, snapshot } from '../values/index.js';
import type { DraftWriter } from '../writing/draft-writer.js';
import { candidateOf } from '../writing/draft.js';
import type { FilterWatch } from '../writing/filter-watch.js';
import { NO_PROVENANCE, recordRead } from '../writing/provenance.js';
import { mayBeUncommitted } from '../writing/uncommitted.js';
import { type FillRequest, type Outcome, type Result, RunningFill } from './fill.js';

/** After this many fills whose results it could not take, a caller runs its own fill. */
const MOST_JOINS = 2;

interface SharedFillParts {
  readonly settings: Pick<Settings, 'policies'>;
  readonly openClient: OpenClient;
  readonly view: Pick<LogView, 'judge' | 'isOutdated' | 'isQuietSince'>;
  readonly clock: Clock;
  readonly tiers: Pick<Tiers, 'delete'>;
  readonly writer: Pick<DraftWriter, 'write'>;
  readonly filterWatch: Pick<FilterWatch, 'observe'> | undefined;
  readonly wrappers: Pick<Wrappers, 'run'>;
  readonly reporter: Events;
  /** Is told of each valid entry whose origin gave something else. Returns at once. */
  readonly drift: { report(entry: Entry): void };
}

/** Runs fills, and lets concurrent misses share one wherever its result is as good as their own would be. */
export class SharedFills {
  readonly #parts: SharedFillParts;
  readonly #joinable = new Map<string, RunningFill>();
  readonly #running = new Set<RunningFill>();

  constructor(parts: SharedFillParts) {
    this.#parts = parts;
  }

  /** `mayJoin`: the caller held a lease after it asked, so the view has what was invalidated before. */
  async joinOrRun(request: FillRequest, mayJoin: boolean): Promise<unknown> {
    const frame = currentFrame();
    const enclosing = this.#enclosingFills(request);
    const awaitOutcome = (fill: RunningFill): Promise<Outcome> => {
      if (enclosing.length === 0) return fill.wait(request);
      enclosing[0]!.awaiting.add(fill);
      return fill.wait(request).finally(() => enclosing[0]!.awaiting.delete(fill));
    };
    const finish = (result: Result, provenance = NO_PROVENANCE): unknown => {
      frame?.tag(request.explicit);
      recordRead(frame, request.address.key, provenance);
      if (result.failed) throw result.error;
      return result.value;
    };

    for (let joins = 0; mayJoin && joins < MOST_JOINS; joins++) {
      const fill = this.#joinable.get(request.address.slot);
      const accepts = fill && !fill.dependsOn(enclosing) && this.#acceptanceOf(fill);
      if (!accepts) break;
      const { shared, provenance } = await awaitOutcome(fill);
      if (shared === undefined || provenance === undefined) {
        if (fill.skipped) break;
      } else if (accepts(provenance)) {
        if (fill.upstream !== undefined) frame?.backdate(fill.upstream);
        return finish(shared.failed ? shared : { failed: false, value: copy(shared.value) }, provenance);
      }
    }

    request.signal?.throwIfAborted();
    const { openClient } = this.#parts;
    const fill = new RunningFill(request, openClient, frame ?? new Scope(openClient).root);
    const outcome = awaitOutcome(fill);
    void this.#run(fill);
    const { result, provenance } = await outcome;
    return finish(result, provenance);
  }

  /** Refills `entry` in a scope of its own, unless a fill for it is under way. */
  refillInBackground(request: FillRequest, entry: Entry): void {
    if (this.#joinable.has(entry.slot)) return;
    const { openClient, reporter, view } = this.#parts;
    const { root } = new Scope(openClient);
    const caller = currentFrame() ?? root;
    const stamp = caller.scope.stampOf(openClient);
    const tags = request.isolate ? [] : caller.scope.root.tagsSince(0);
    const vetoed = caller.scope.forbidden || (!request.isolate && caller.scope.root.taintedSince(0));
    // The fill may use data that its request read earlier. If that is known to be old, the next request refills.
    if (stamp === undefined || tags === undefined || vetoed || view.isOutdated(entry, stamp)) return;
    root.tag(tags);
    const fill = new RunningFill(request, openClient, root, { entry, caller });
    void this.#run(fill).then((result) => {
      if (result.failed && !(result.error instanceof ClosedError))
        reporter.emit({ type: 'refill-error', cache: entry.cache, key: entry.key, error: result.error });
    });
  }

  /** Fills that heed their signal stop; the others still answer their callers. */
  close(): void {
    const reason = new ClosedError('The keytracker client was closed');
    for (const fill of this.#running) {
      if (fill.background !== undefined && !fill.hasCallers) fill.abandon(reason);
      else fill.signalAbort(reason);
    }
  }

  /** The unfinished fills that the caller runs inside, innermost first. */
  #enclosingFills({ address }: FillRequest): RunningFill[] {
    const fills: RunningFill[] = [];
    for (let fill = currentFrame()?.fill as RunningFill | undefined; fill; fill = fill.enclosing) {
      if (fill.over) continue;
      if (fill.client === this.#parts.openClient && fill.request.address.slot === address.slot) {
        throw new FillCycleError(
          `The fill for ${describe(address.key)} asks for its own key, and would wait for itself`,
        );
      }
      fills.push(fill);
    }
    return fills;
  }

  /**
   * `undefined` where the fill is known to be invalidated already. Otherwise a test for its final provenance, since
   * the fill may yet tag something that was invalidated before this caller asked.
   */
  #acceptanceOf(fill: RunningFill): ((final: Provenance) => boolean) | undefined {
    const { view, clock } = this.#parts;
    const { basis, upstream } = fill;
    if (basis.stamp === undefined || fill.isSpoiled || fill.skipped) return undefined;
    const isOutdated = (provenance: Provenance): boolean => {
      const { stamp, startedAt } = fill.basis;
      return view.isOutdated(candidateOf(fill.request.address, provenance, clock.at(startedAt)), stamp!);
    };
    // What is checked now no longer holds once another service has given the fill an older stamp.
    const keptStamp = (): boolean => fill.upstream === upstream;
    if (view.isQuietSince(basis.stamp)) return (final) => keptStamp() || !isOutdated(final);
    // It throws past the limit on trackers.
    const known = attempt(() => fill.provenance());
    if (known === undefined || isOutdated(known)) return undefined;
    const checked = new Set(known.links);
    return (final) =>
      !isOutdated(keptStamp() ? { ...final, links: final.links.filter((id) => !checked.has(id)) } : final);
  }

  async #run(fill: RunningFill): Promise<Result> {
    const { slot, key } = fill.request.address;
    const cached = !this.#parts.settings.policies.bypasses(key);
    if (cached) this.#joinable.set(slot, fill);
    this.#running.add(fill);
    const result = await fill.run(this.#parts.wrappers);
    let outcome: Outcome;
    try {
      outcome = await this.#conclude(fill, result, cached);
    } catch (error) {
      outcome = { result: result.failed ? result : { failed: true, error } };
    }
    this.#running.delete(fill);
    if (this.#joinable.get(slot) === fill) this.#joinable.delete(slot);
    fill.conclude(outcome);
    return outcome.result;
  }

  /** Stores the result where it may be stored. Rejects where it is past a limit or cannot be kept. */
  async #conclude(fill: RunningFill, result: Result, cached: boolean): Promise<Outcome> {
    const { request, basis, isSpoiled, scope } = fill;
    const { address, refetched } = request;
    const { filterWatch, writer, tiers } = this.#parts;
    if (fill.skipped || !cached) return { result, provenance: attempt(() => fill.provenance()) };
    const provenance = fill.provenance();
    filterWatch?.observe(address.key, fill.linked);
    let shared = result;
    if (!result.failed) {
      const kept = result.value === undefined ? undefined : snapshot(result.value);
      shared = { failed: false, value: kept?.value };
      if (!isSpoiled && !kept?.unfaithful && refetched !== undefined) this.#checkDrift(request, refetched, kept?.value);
      if (kept !== undefined) {
        const ttl = request.ttlOf?.(kept.value);
        const lifetime = ttl === undefined ? request.lifetime : { ...request.lifetime, ttl };
        const origin = fill.originOf(kept);
        const [refusal] = await writer.write([{ address, provenance, basis, lifetime, kept, origin, scope }]);
        fill.skipped ||= refusal?.cause === 'unsafe';
      } else if (refetched !== undefined) await tiers.delete([refetched]);
    }
    const shareable = !isSpoiled && !fill.skipped && !mayBeUncommitted(scope, candidateOf(address, provenance, 0));
    return { result, provenance, shared: shareable ? shared : undefined };
  }

  #checkDrift({ comparable = (value) => value }: FillRequest, old: Entry, value: unknown): void {
    const { view, drift } = this.#parts;
    if (view.judge(old) !== 'valid' || old.softExpiredAt !== Infinity) return;
    if (value === undefined || !sameValue(comparable(old.value), comparable(value))) drift.report(old);
  }
}
