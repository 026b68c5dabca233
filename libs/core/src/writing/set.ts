import type { KeyValue, SetManyOptions, WriteOptions } from '../api/cache-options.js';
import { addressOf } from '../entries/address.js';
import type { Address, Provenance } from '../entries/entry.js';
import { LIFETIME_OPTION_NAMES } from '../entries/lifetime.js';
import type { Stamp } from '../entries/stamp.js';
import type { LogView } from '../log/log-view.js';
import { currentFrame } from '../scopes/current.js';
import { Frame } from '../scopes/frame.js';
import type { OpenClient } from '../scopes/open-client.js';
import { Scope } from '../scopes/scope.js';
import type { UnscopedRead, UnscopedReads } from './unscoped-reads.js';
import type { Settings } from '../settings/settings.js';
import { describe } from '../support/describe.js';
import { LimitExceededError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { checkOptionNames } from '../support/options.js';
import { snapshot } from '../values/index.js';
import type { DraftWriter } from './draft-writer.js';
import type { Basis, Draft } from './draft.js';
import type { FilterWatch } from './filter-watch.js';
import { type Origin, type Refusal, UNSCOPED_ROWS, UNTRACED_SET } from './may-store.js';
import { cohortProvenance, explicitTags, provenanceOf, recordRead, type Span } from './provenance.js';
import type { Misses, UnscopedMisses } from './unscoped-misses.js';

export const WRITE_OPTION_NAMES = ['variant', 'trackers', 'isolate', ...LIFETIME_OPTION_NAMES];
const SET_MANY_OPTION_NAMES = [...WRITE_OPTION_NAMES, 'cohort'];
const ENTRY_NAMES = ['key', 'value', ...WRITE_OPTION_NAMES];

interface SetParts {
  readonly settings: Pick<Settings, 'policies'>;
  readonly openClient: OpenClient;
  readonly view: Pick<LogView, 'mayOutdate'>;
  readonly writer: Pick<DraftWriter, 'write' | 'dropReplaced'>;
  readonly unscopedMisses: Pick<UnscopedMisses, 'answer' | 'mayHoldRows'>;
  readonly unscopedReads: Pick<UnscopedReads, 'take'>;
  readonly filterWatch: Pick<FilterWatch, 'observe'> | undefined;
  /** Whether this process would serve the address from memory. */
  isLive(address: Address): boolean;
}

/** What a `set` outside a scope follows. */
interface Trace {
  readonly misses?: Misses | undefined;
  readonly traced: boolean;
  readonly read?: UnscopedRead | undefined;
}

const IN_SCOPE: Trace = { traced: true };

/** `set` and `setMany`: makes drafts of values that the caller computed outside a fill. */
export class SetCalls {
  readonly #parts: SetParts;

  constructor(parts: SetParts) {
    this.#parts = parts;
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
    const refusals = await this.#parts.writer.write(drafts, together);
    const unreplaced = drafts.filter((_, index) => mayBeNewest(refusals[index]));
    if (unreplaced.length > 0) await this.#parts.writer.dropReplaced(unreplaced);
    return refusals.map((refusal) => refusal === undefined);
  }

  #draft(cache: string, key: string, value: unknown, options: WriteOptions): Draft {
    const { openClient, unscopedMisses, settings, filterWatch, isLive } = this.#parts;
    const address = addressOf(cache, key, options.variant);
    const lifetime = settings.policies.lifetimeOf(key, options);
    const explicit = explicitTags(key, options.trackers);
    const kept = snapshot(value);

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
    const own = provenanceOf(key, built, linked, explicit);
    filterWatch?.observe(key, linked);

    const { misses, traced, read } = current === undefined ? this.#trace(address, own) : IN_SCOPE;
    const asked = read !== undefined && read.firstAt < (misses?.firstAt ?? Infinity) ? read : misses;
    const stamp = asked ? asked.stamp : scope.stampOf(openClient);
    const isOwn = stamp && current?.ownRows && ownRowsOf(current, stamp);
    const basis = { stamp, startedAt: asked?.firstAt ?? scope.startedAt, isOwn };
    const builtOnStale = linked.frame.taintedSince(linked.tick);
    const untagged = current === undefined && explicit.length === 0 && !options.isolate;
    const provenance = untagged && read?.hit ? { ...own, ...read.hit } : own;
    const unscopedRows = untagged && unscopedMisses.mayHoldRows(misses) ? UNSCOPED_ROWS : undefined;
    const origin: Origin = {
      kind: asked && (!traced || asked === read) ? 'untraced set' : 'set',
      bypassed: scope.forbidden || settings.policies.bypasses(key),
      unfaithful: kept.unfaithful,
      late: scope.ending?.isOver === true && !scope.missedInTime(address.slot),
      selfTagged:
        options.isolate === true || explicit.length > 0 || (missedAt !== undefined && provenance.replay.length > 0),
      builtOnStale,
      untracked: builtOnStale ? linked.frame.hazard : unscopedRows,
      // Dear to find out, and it counts only after an invalidation of the caller's own.
      hadRead: isOwn === undefined || this.#hadRead(scope, key, stamp!),
    };
    const answersMiss = missedAt !== undefined || (misses !== undefined && traced);
    return { address, provenance, basis, lifetime, kept, origin, scope, overwrites: !answersMiss || isLive(address) };
  }

  /** A miss of the caller's own says more than any other read. */
  #trace(address: Address, own: Provenance): Trace {
    const read = this.#parts.unscopedReads.take(address, own);
    const answered = this.#parts.unscopedMisses.answer(address.slot);
    return answered.traced && answered.misses ? answered : { ...answered, read };
  }

  #hadRead({ root }: Scope, key: string, stamp: Stamp): boolean {
    return root.readsSince(0)?.some((read) => read.key === key || this.#parts.view.mayOutdate(read, stamp)) ?? true;
  }
}

/** Another service that had not applied a row has answered with what came before it. */
function ownRowsOf({ scope, ownRows }: Frame, { epoch }: Stamp): Basis['isOwn'] {
  return (position) => position <= (scope.upstream?.position ?? Infinity) && ownRows!.has(epoch, position);
}

/** The caller meant to replace what was there. Only an outdated write knows that it is not the newer one. */
function mayBeNewest(refusal: Refusal | undefined): boolean {
  if (refusal?.cause === 'unsafe') return refusal.hazard !== UNTRACED_SET;
  return refusal?.cause === 'unavailable' || refusal?.cause === 'stale-source';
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
