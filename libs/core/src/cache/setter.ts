import type { KeyValue, SetManyOptions, WriteOptions } from '../api/cache-options.js';
import { addressOf } from '../entries/address.js';
import type { Engine } from '../engine.js';
import { LimitExceededError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { currentFrame } from '../scope/current.js';
import { ANY_VALUE } from '../log/coverage.js';
import { Frame, type Read } from '../scope/frame.js';
import { Scope } from '../scope/scope.js';
import { describe } from '../support/describe.js';
import { checkOptionNames } from '../support/options.js';
import { snapshot } from '../values/index.js';
import { type Basis, basisOf, candidateOf, type Draft } from './draft.js';
import { ENDED_SCOPE, UNTRACED_SET } from './hazards.js';
import { LIFETIME_OPTION_NAMES } from './lifetime.js';
import { cohortProvenance, explicitTags, provenanceOf, recordRead, type Span, vetoOf } from './provenance.js';

export const WRITE_OPTION_NAMES = ['variant', 'trackers', 'isolate', ...LIFETIME_OPTION_NAMES];
const SET_MANY_OPTION_NAMES = [...WRITE_OPTION_NAMES, 'cohort'];
const ANY_TIME = { startedAt: 0, createdAt: Infinity };
const ENTRY_NAMES = ['key', 'value', ...WRITE_OPTION_NAMES];

/** `set` and `setMany`: writes whose value the caller computed outside a fill. */
export class Setter {
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  async set(cache: string, key: string, value: unknown, options: WriteOptions = {}): Promise<boolean> {
    checkOptionNames(options, WRITE_OPTION_NAMES, 'set');
    const [stored] = await this.#write([this.#draft(cache, key, value, options)], false);
    return stored!;
  }

  async setMany(cache: string, entries: readonly KeyValue[], options: SetManyOptions = {}): Promise<boolean[]> {
    checkOptionNames(options, SET_MANY_OPTION_NAMES, 'setMany');
    if (!Array.isArray(entries))
      throw new TypeError(`setMany takes a list of { key, value }; got ${describe(entries)}`);
    if (options.cohort && entries.length > LIMITS.cohortSize) {
      throw new LimitExceededError(`A cohort of ${entries.length} entries is past the limit of 1,000`);
    }
    const drafts = entries.map((entry: KeyValue) => {
      checkOptionNames(entry, ENTRY_NAMES, 'An entry of setMany');
      const own = Object.fromEntries(Object.entries(entry).filter(([, option]) => option !== undefined));
      const trackers = [...(options.trackers ?? []), ...(entry.trackers ?? [])];
      return this.#draft(cache, entry.key, entry.value, { ...options, ...own, trackers });
    });
    return options.cohort && drafts.length > 0 ? this.#write(asCohort(drafts), true) : this.#write(drafts, false);
  }

  async #write(drafts: readonly Draft[], together: boolean): Promise<boolean[]> {
    const frame = currentFrame();
    // A hit on these entries will record as much, so the miss that they answer must too.
    for (const { address, provenance } of drafts) {
      if (frame?.scope.closeMiss(address.slot)) recordRead(frame, address.key, provenance);
    }
    const refusals = await this.#engine.writer.write(drafts, { together });
    // The caller meant to replace what was there. Only an outdated write knows that it is not the newer one.
    const unreplaced = drafts.filter(({ hazard }, n) =>
      refusals[n] === 'unsafe'
        ? hazard !== UNTRACED_SET
        : refusals[n] === 'unavailable' || refusals[n] === 'stale-source',
    );
    if (unreplaced.length > 0) await this.#engine.tiers.delete(unreplaced.map(({ address }) => address));
    const { overwrites, clock } = this.#engine;
    for (const { address, overwrites: replaces } of unreplaced) {
      if (replaces)
        overwrites.add({ slot: address.slot, id: '', createdAt: clock.now(), value: null, bytes: Infinity });
    }
    return refusals.map((refusal) => refusal === undefined);
  }

  #draft(cache: string, key: string, value: unknown, options: WriteOptions): Draft {
    const { openClient, unscopedMisses, settings, view, finder } = this.#engine;
    const address = addressOf(cache, key, options.variant);
    const lifetime = settings.policies.lifetimeOf(key, options);
    const explicit = explicitTags(key, options.trackers);
    const copy = snapshot(value);

    const current = currentFrame();
    const scope = current?.scope ?? new Scope(openClient);
    const whole: Span = { frame: scope.root, tick: 0 };
    const missedAt = scope.missedAt(address.slot);
    // An isolated write that answers no miss has nothing but its own trackers.
    const built =
      missedAt !== undefined
        ? { frame: scope.root, tick: missedAt }
        : options.isolate && !scope.forgotMisses
          ? { frame: new Frame(scope, undefined, undefined), tick: 0 }
          : whole;
    const linked = options.isolate ? built : whole;
    const provenance = provenanceOf(key, built, linked, explicit);
    this.#engine.filterWatch?.observe(key, linked);

    const { misses, traced } = current === undefined ? unscopedMisses.answer(address.slot) : { traced: true };
    const basis: Basis = misses
      ? { stamp: misses.stamp, startedAt: misses.firstAt }
      : { ...basisOf(scope, openClient), isOwn: current && this.#ownRowsFor(current, key) };

    const hasOwnTags = explicit.length > 0 || (missedAt !== undefined && provenance.replay.length > 0);
    const astray = scope.ending?.isOver && !hasOwnTags && !options.isolate && !scope.missedInTime(address.slot);
    const inDoubt =
      misses?.stamp && !traced && view.isOutdated(candidateOf(address, provenance, ANY_TIME, copy.value), misses.stamp);
    const hazard = copy.unfaithful ?? (astray ? ENDED_SCOPE : inDoubt ? UNTRACED_SET : undefined);
    const answersMiss = missedAt !== undefined || (misses !== undefined && traced);
    const overwrites = !answersMiss || finder.fresh(address) !== undefined;
    const { value: kept, bytes } = copy;
    return {
      address,
      provenance,
      basis,
      lifetime,
      value: kept,
      bytes,
      veto: vetoOf(linked),
      hazard,
      scope,
      overwrites,
    };
  }

  /**
   * The plain write-through: update, invalidate, `set`. The value is trusted to hold the update only where the scope
   * is still open, and has neither asked for this key nor been handed anything that is outdated since.
   */
  #ownRowsFor({ scope, ownRows }: Frame, key: string): Basis['isOwn'] {
    const { view, openClient } = this.#engine;
    const stamp = scope.stampOf(openClient);
    if (ownRows === undefined || stamp === undefined || scope.ending?.isOver) return undefined;
    const isSuspect = (read: Read): boolean =>
      read.key === key || view.mayOutdate({ ...read, cache: '', variant: [], ...ANY_TIME, value: ANY_VALUE }, stamp);
    if (scope.root.readsSince(0)?.some(isSuspect) !== false) return undefined;
    // Another service that had not applied a row has answered with what came before it.
    return (position) => position <= (scope.upstream?.position ?? Infinity) && ownRows.has(stamp.epoch, position);
  }
}

function asCohort(drafts: readonly Draft[]): Draft[] {
  const shared = cohortProvenance(drafts.map(({ provenance, address }) => ({ ...provenance, key: address.key })));
  const startedAt = Math.min(...drafts.map(({ basis }) => basis.startedAt));
  return drafts.map((draft) => ({
    ...draft,
    provenance: { ...shared, passedOver: draft.provenance.passedOver, replay: draft.provenance.replay },
    basis: { ...draft.basis, startedAt },
  }));
}
