import type { Entry, Provenance } from '../entries/entry.js';
import type { Events } from '../events/reporter.js';
import type { Wrappers } from '../events/wrappers.js';
import type { Follower } from '../log/follower.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import { currentFrame } from '../scopes/current.js';
import type { Frame } from '../scopes/frame.js';
import type { OpenClient } from '../scopes/open-client.js';
import { Scope } from '../scopes/scope.js';
import type { Settings } from '../settings/settings.js';
import type { Tiers } from '../stores/tiers.js';
import { attempt } from '../support/attempt.js';
import { describe } from '../support/describe.js';
import { ClosedError, FillCycleError } from '../support/errors.js';
import { copy } from '../values/index.js';
import { candidateOf } from '../writing/draft.js';
import { NO_PROVENANCE, recordRead } from '../writing/provenance.js';
import type { Claim } from './claim.js';
import { type Conclusion, type ConclusionParts, concludeFill } from './conclusion.js';
import { FillSavings, type Saving } from './fill-savings.js';
import { type FillRequest, type Outcome, type Result, RunningFill } from './fill.js';
import { FleetTurns, type Look } from './fleet-turns.js';
import { serveHit } from './hit.js';
import { type Asker, isFreshFor, OutageRounds } from './outage-rounds.js';

/** After this many fills whose results it could not take, a caller runs its own fill. */
const MOST_JOINS = 2;
/** A caller that takes what another process filled has missed, like one that joins a fill here. */
const COUNTED_AS_MISS = { hit: (): void => {} };

/** `leased`: it held a lease after it asked, so the view has what was invalidated before. */
type Caller = { readonly leased: true; readonly look: Look } | ({ readonly leased: false } & Asker);

interface SharedFillParts extends ConclusionParts {
  readonly settings: Pick<Settings, 'policies'>;
  readonly openClient: OpenClient;
  readonly view: Pick<LogView, 'judge' | 'isOutdated' | 'isQuietSince' | 'isKnownDead' | 'hears' | 'hearsSoFar'>;
  readonly follower: Pick<Follower, 'follow'>;
  readonly clock: Clock;
  readonly tiers: Pick<Tiers, 'delete' | 'claims'>;
  readonly wrappers: Pick<Wrappers, 'run'>;
  readonly reporter: Events;
}

/** Runs fills, and lets concurrent misses share one wherever its result is as good as their own would be. */
export class SharedFills {
  readonly #parts: SharedFillParts;
  readonly #joinable = new Map<string, RunningFill>();
  readonly #running = new Set<RunningFill>();
  readonly #rounds = new OutageRounds();
  readonly #savings = new FillSavings();
  readonly #turns: FleetTurns | undefined;

  constructor(parts: SharedFillParts) {
    this.#parts = parts;
    this.#turns = parts.tiers.claims && new FleetTurns(parts.tiers.claims);
  }

  async joinOrRun(request: FillRequest, caller: Caller): Promise<unknown> {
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

    const take = (fill: RunningFill, shared: Result, provenance: Provenance): unknown => {
      if (fill.upstream !== undefined) frame?.backdate(fill.upstream);
      return finish(shared.failed ? shared : { failed: false, value: copy(shared.value) }, provenance);
    };

    const { slot } = request.address;
    // Fills in an outage are never stored, which says nothing of their kind.
    const saving = caller.leased && this.#turns ? this.#savings.of(request.address) : undefined;
    let claim: Claim | undefined;
    // Another's fill would not show the caller what its open transaction has written.
    const shares = !frame?.scope.openWrites?.areInReach;
    if (shares && !caller.leased) {
      let fill = this.#freshFor(caller, slot, enclosing);
      const running = this.#joinable.get(slot);
      if (!fill && (running || this.#rounds.isGathering(slot)) && this.#mayBeShared(request, frame)) {
        await this.#rounds.gather(request, caller, running?.concluded);
        // What could not be shared just now is unlikely to be worth another wait.
        if (!running?.skipped) fill = this.#freshFor(caller, slot, enclosing);
      }
      if (fill) {
        const { shared, provenance } = await awaitOutcome(fill);
        if (shared !== undefined && provenance !== undefined) return take(fill, shared, provenance);
      }
    } else if (shares && caller.leased && this.#turns && saving?.isWorthAClaim && this.#needsTurn(request, frame)) {
      const turn = await this.#turns.awaitTurn(request, caller.look);
      if (turn === 'stored') {
        const entry = await caller.look();
        if (entry !== undefined) {
          frame?.tag(request.explicit);
          return serveHit(entry, COUNTED_AS_MISS);
        }
      } else if (this.#joinable.has(slot) || request.signal?.aborted) turn?.release();
      else claim = turn;
    }

    const { view, follower } = this.#parts;
    for (let joins = 0; shares && caller.leased && joins < MOST_JOINS; joins++) {
      const fill = this.#joinable.get(slot);
      const known = fill && attempt(() => fill.provenance());
      if (known && !view.hears(known)) await follower.follow([known]);
      const accepts = fill && !fill.dependsOn(enclosing) && this.#acceptanceOf(fill);
      if (!accepts) break;
      const { shared, provenance } = await awaitOutcome(fill);
      if (shared === undefined || provenance === undefined) {
        if (fill.skipped) break;
        continue;
      }
      if (!view.hears(provenance)) await follower.follow([provenance]);
      if (accepts(provenance)) return take(fill, shared, provenance);
    }

    request.signal?.throwIfAborted();
    const { openClient } = this.#parts;
    const fill = new RunningFill(request, openClient, frame ?? new Scope(openClient).root);
    const outcome = awaitOutcome(fill);
    void this.#run(fill, claim, saving);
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

  /** The slot was `set` at `time`, on the registry's clock, so a fill from before then may hold an older value. */
  overtake(slot: string, time: number): void {
    const fill = this.#joinable.get(slot);
    if (fill !== undefined && this.#parts.clock.at(fill.beganAt) < time) fill.skipped = true;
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
    // Quiet says nothing of a name that this process did not hear when the caller asked.
    const wasHeard = view.hearsSoFar();
    if (view.isQuietSince(basis.stamp)) return (final) => (keptStamp() && wasHeard(final)) || !isOutdated(final);
    // It throws past the limit on trackers.
    const known = attempt(() => fill.provenance());
    if (known !== undefined && !wasHeard(known)) return (final) => !isOutdated(final);
    if (known === undefined || isOutdated(known)) return undefined;
    const checked = new Set(known.links);
    return (final) =>
      !isOutdated(keptStamp() ? { ...final, links: final.links.filter((id) => !checked.has(id)) } : final);
  }

  /** The running fill that a caller without a lease may take, if any. */
  #freshFor(asker: Asker, slot: string, enclosing: readonly RunningFill[]): RunningFill | undefined {
    const fill = this.#joinable.get(slot);
    if (fill === undefined || fill.isSpoiled || fill.skipped || fill.dependsOn(enclosing)) return undefined;
    return isFreshFor(asker, fill.scope, fill.beganAt) ? fill : undefined;
  }

  /** Whether others could take the result of this caller's fill, as far as is known before it runs. */
  #mayBeShared({ address, isolate }: FillRequest, frame: Frame | undefined): boolean {
    if (this.#parts.settings.policies.bypasses(address.key)) return false;
    return frame === undefined || !(frame.scope.forbidden || (!isolate && frame.scope.root.taintedSince(0)));
  }

  /** A refetch does not: chance spreads those already, and its lookup would find the entry that it is to replace. */
  #needsTurn(request: FillRequest, frame: Frame | undefined): boolean {
    const { address, refetched } = request;
    if (refetched !== undefined || this.#joinable.has(address.slot)) return false;
    return this.#mayBeShared(request, frame);
  }

  #mayBeStored(fill: RunningFill): boolean {
    const { view, clock, follower } = this.#parts;
    const { stamp, startedAt } = fill.basis;
    const known = attempt(() => fill.provenance());
    if (stamp === undefined || known === undefined || fill.isSpoiled || fill.skipped) return false;
    // Otherwise the first fill with a tracker's name would not hear that it is invalidated.
    void follower.follow([known]);
    return !view.isKnownDead(candidateOf(fill.request.address, known, clock.at(startedAt)), stamp);
  }

  async #run(fill: RunningFill, claim?: Claim, saving?: Saving): Promise<Result> {
    const { slot, key } = fill.request.address;
    const cached = !this.#parts.settings.policies.bypasses(key);
    if (cached) this.#joinable.set(slot, fill);
    const stopwatch = saving && this.#savings.stopwatch();
    this.#running.add(fill);
    claim?.keepWhile(() => this.#mayBeStored(fill));
    const result = await fill.run(this.#parts.wrappers);
    const took = stopwatch?.() ?? 0;
    let outcome: Conclusion;
    try {
      outcome = await concludeFill(this.#parts, fill, result, cached);
    } catch (error) {
      outcome = { result: result.failed ? result : { failed: true, error } };
    }
    if (outcome.stored) claim?.release();
    else claim?.giveUp();
    saving?.note(took, outcome.stored === true);
    this.#running.delete(fill);
    if (this.#joinable.get(slot) === fill) this.#joinable.delete(slot);
    fill.conclude(outcome);
    return outcome.result;
  }
}
