import type { Engine } from '../engine.js';
import type { Entry, Provenance } from '../entries/entry.js';
import { ClosedError, FillCycleError } from '../errors.js';
import { ANY_VALUE } from '../log/coverage.js';
import { currentFrame } from '../scope/current.js';
import { Scope } from '../scope/scope.js';
import { describe } from '../support/describe.js';
import { copy, sameValue, snapshot } from '../values/index.js';
import { candidateOf } from './draft.js';
import { type FillRequest, Flight, type Landing, type Result } from './flight.js';
import { ENDED_SCOPE } from './hazards.js';
import { NO_PROVENANCE, recordRead } from './provenance.js';
import { mayBeUncommitted } from './uncommitted.js';

/** After this many flights whose results it could not take, a caller runs its own fill. */
const MOST_JOINS = 2;

/** Runs fills, and lets concurrent misses share one wherever its result is as good as their own would be. */
export class Flights {
  readonly #engine: Engine;
  readonly #joinable = new Map<string, Flight>();
  readonly #running = new Set<Flight>();

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** `mayJoin`: the caller held a lease after it asked, so the view has what was invalidated before. */
  async fly(request: FillRequest, mayJoin: boolean): Promise<unknown> {
    const frame = currentFrame();
    const enclosing = this.#enclosingFlights(request);
    const awaitLanding = (flight: Flight): Promise<Landing> => {
      if (enclosing.length === 0) return flight.wait(request);
      enclosing[0]!.awaiting.add(flight);
      return flight.wait(request).finally(() => enclosing[0]!.awaiting.delete(flight));
    };
    const finish = (result: Result, provenance = NO_PROVENANCE): unknown => {
      frame?.tag(request.explicit);
      recordRead(frame, request.address.key, provenance);
      if (result.failed) throw result.error;
      return result.value;
    };

    for (let joins = 0; mayJoin && joins < MOST_JOINS; joins++) {
      const flight = this.#joinable.get(request.address.slot);
      const accepts = flight && !flight.dependsOn(enclosing) && this.#board(flight);
      if (!accepts) break;
      const { shared, provenance } = await awaitLanding(flight);
      if (shared === undefined || provenance === undefined) {
        if (flight.skipped) break;
      } else if (accepts(provenance)) {
        if (flight.upstream !== undefined) frame?.backdate(flight.upstream);
        return finish(shared.failed ? shared : { failed: false, value: copy(shared.value) }, provenance);
      }
    }

    request.signal?.throwIfAborted();
    const { openClient } = this.#engine;
    const flight = new Flight(request, openClient, frame ?? new Scope(openClient).root);
    const landing = awaitLanding(flight);
    void this.#run(flight);
    const { result, provenance } = await landing;
    return finish(result, provenance);
  }

  /** Refills `entry` in a scope of its own, unless a fill for it is under way. */
  refillInBackground(request: FillRequest, entry: Entry): void {
    if (this.#joinable.has(entry.slot)) return;
    const { openClient, reporter, view } = this.#engine;
    const { root } = new Scope(openClient);
    const caller = currentFrame() ?? root;
    const stamp = caller.scope.stampOf(openClient);
    const tags = request.isolate ? [] : caller.scope.root.tagsSince(0);
    const vetoed = caller.scope.forbidden || (!request.isolate && caller.scope.root.taintedSince(0));
    // The fill may use data that its request read earlier. If that is known to be old, the next request refills.
    if (stamp === undefined || tags === undefined || vetoed || view.isOutdated(entry, stamp)) return;
    root.tag(tags);
    const flight = new Flight(request, openClient, root, { entry, caller });
    void this.#run(flight).then((result) => {
      if (result.failed && !(result.error instanceof ClosedError))
        reporter.emit({ type: 'refill-error', cache: entry.cache, key: entry.key, error: result.error });
    });
  }

  /** Fills that heed their signal stop; the others still answer their callers. */
  close(): void {
    const reason = new ClosedError('The keytracker client was closed');
    for (const flight of this.#running) {
      if (flight.background !== undefined && !flight.hasCallers) flight.abandon(reason);
      else flight.signalAbort(reason);
    }
  }

  /** The unfinished fills that the caller runs inside, innermost first. */
  #enclosingFlights({ address }: FillRequest): Flight[] {
    const flights: Flight[] = [];
    for (let flight = currentFrame()?.fill as Flight | undefined; flight; flight = flight.enclosing) {
      if (flight.over) continue;
      if (flight.client === this.#engine.openClient && flight.request.address.slot === address.slot) {
        throw new FillCycleError(
          `The fill for ${describe(address.key)} asks for its own key, and would wait for itself`,
        );
      }
      flights.push(flight);
    }
    return flights;
  }

  /**
   * `undefined` where the flight is known to be invalidated already. Otherwise a test for its final provenance, since
   * the fill may yet tag something that was invalidated before this caller asked.
   */
  #board(flight: Flight): ((final: Provenance) => boolean) | undefined {
    const { view, clock } = this.#engine;
    const { basis, upstream } = flight;
    if (basis.stamp === undefined || flight.veto !== undefined || flight.skipped) return undefined;
    const isOutdated = (provenance: Provenance): boolean => {
      const { stamp, startedAt } = flight.basis;
      const times = { startedAt: clock.at(startedAt), createdAt: Infinity };
      return view.isOutdated(candidateOf(flight.request.address, provenance, times, ANY_VALUE), stamp!);
    };
    // What is checked now no longer holds once another service has given the fill an older stamp.
    const keptStamp = (): boolean => flight.upstream === upstream;
    if (view.isQuietSince(basis.stamp)) return (final) => keptStamp() || !isOutdated(final);
    const known = attempt(() => flight.provenance());
    if (known === undefined || isOutdated(known)) return undefined;
    const checked = new Set(known.links);
    return (final) =>
      !isOutdated(keptStamp() ? { ...final, links: final.links.filter((id) => !checked.has(id)) } : final);
  }

  async #run(flight: Flight): Promise<Result> {
    const { slot, key } = flight.request.address;
    const cached = !this.#engine.settings.policies.bypasses(key);
    if (cached) this.#joinable.set(slot, flight);
    this.#running.add(flight);
    const result = await flight.run(this.#engine.wrappers);
    let landing: Landing;
    try {
      landing = await this.#conclude(flight, result, cached);
    } catch (error) {
      landing = { result: result.failed ? result : { failed: true, error } };
    }
    this.#running.delete(flight);
    if (this.#joinable.get(slot) === flight) this.#joinable.delete(slot);
    flight.land(landing);
    return landing.result;
  }

  /** Stores the result where it may be stored. Rejects where it is past a limit or cannot be kept. */
  async #conclude(flight: Flight, result: Result, cached: boolean): Promise<Landing> {
    const { request, basis, veto, scope } = flight;
    if (flight.skipped || !cached) return { result, provenance: attempt(() => flight.provenance()) };
    const provenance = flight.provenance();
    this.#engine.filterWatch?.observe(request.address.key, flight.linked);
    let shared = result;
    if (!result.failed) {
      const kept = result.value === undefined ? undefined : snapshot(result.value);
      const hazard = kept?.unfaithful ?? (kept && flight.isAstray ? ENDED_SCOPE : undefined);
      if (hazard !== undefined) {
        flight.skipped = true;
        this.#engine.reporter.refuse(request.address, hazard.advice, hazard.topic);
        return { result, provenance };
      }
      shared = { failed: false, value: kept?.value };
      const { address, refetched } = request;
      const ttl = request.ttlOf?.(kept?.value);
      const lifetime = ttl === undefined ? request.lifetime : { ...request.lifetime, ttl };
      if (veto === undefined && refetched !== undefined) this.#checkDrift(request, refetched, kept?.value);
      if (kept !== undefined)
        await this.#engine.writer.write([
          { address, provenance, basis, lifetime, value: kept.value, bytes: kept.bytes, veto, hazard, scope },
        ]);
      else if (refetched !== undefined) await this.#engine.tiers.delete([refetched]);
    }
    const candidate = candidateOf(request.address, provenance, { startedAt: 0, createdAt: Infinity }, ANY_VALUE);
    const shareable = veto === undefined && !mayBeUncommitted(scope, candidate);
    return { result, provenance, shared: shareable ? shared : undefined };
  }

  #checkDrift({ comparable = (value) => value }: FillRequest, old: Entry, value: unknown): void {
    const { view, drift } = this.#engine;
    if (view.judge(old) !== 'valid' || old.softExpiredAt !== Infinity) return;
    if (value === undefined || !sameValue(comparable(old.value), comparable(value))) drift.report(old);
  }
}

/** `undefined` where `work` throws, as `provenance` does past the limit on trackers. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
