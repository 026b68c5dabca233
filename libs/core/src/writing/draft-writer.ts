import { randomBytes } from 'node:crypto';
import type { Entry } from '../entries/entry.js';
import { startLifetime } from '../entries/lifetime.js';
import type { Stamp } from '../entries/stamp.js';
import type { Events } from '../events/reporter.js';
import type { Follower } from '../log/follower.js';
import type { Lease } from '../log/lease.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import type { Settings } from '../settings/settings.js';
import type { Tiers } from '../stores/tiers.js';
import { type Deferred, deferred } from '../support/waiting.js';
import type { Draft } from './draft.js';
import { type Refusal, refusalOf } from './may-store.js';
import { mayBeUncommitted } from './uncommitted.js';

const NO_STORE: Refusal = { cause: 'store' };

interface WriterParts {
  readonly settings: Pick<Settings, 'ttl' | 'maxTtl' | 'release'>;
  readonly lease: Pick<Lease, 'isHeld'>;
  readonly follower: Pick<Follower, 'holdsLease'>;
  readonly view: Pick<LogView, 'stamp' | 'isOutdated'>;
  readonly clock: Clock;
  readonly tiers: Pick<Tiers, 'set' | 'delete' | 'shared'>;
  readonly reporter: Events;
  /** Is told of each entry that a store may hold, so that it can be listed and swept. Returns at once. */
  readonly links: { add(entry: Entry): void };
  /** Is told of each write of which other processes may hold an older copy. Returns at once. */
  readonly overwrites: { add(entry: Pick<Entry, 'slot' | 'id' | 'createdAt' | 'value' | 'bytes'>): void };
}

/** Gathers the facts for `refusalOf`, and puts the drafts that it allows into the stores. */
export class DraftWriter {
  readonly #parts: WriterParts;
  readonly #idPrefix = randomBytes(9).toString('base64url');
  #storing = 0;
  #settled: Deferred<void> | undefined;
  #count = 0;

  constructor(parts: WriterParts) {
    this.#parts = parts;
  }

  /** For each draft, why it was refused, or `undefined` where it was stored. With `together`, all fare alike. */
  async write(drafts: readonly Draft[], together = false): Promise<(Refusal | undefined)[]> {
    const { lease, follower, tiers, links, overwrites, reporter } = this.#parts;
    const leased = lease.isHeld() || (await follower.holdsLease());
    let results = drafts.map((draft) => this.#judge(draft, leased));
    const first = together && results.find(isRefusal);
    if (first) results = results.map(() => first);

    const entries = results.filter((result): result is Entry => !isRefusal(result));
    let kept: boolean[];
    this.#storing++;
    try {
      kept = await tiers.set(entries);
      if (together && kept.includes(false)) {
        await tiers.delete(entries);
        kept.fill(false);
      }
      // Also where the store gave no answer, as the write may still arrive and need sweeping.
      entries.forEach((entry, index) => (kept[index] || tiers.shared.length > 0) && links.add(entry));
    } finally {
      if (--this.#storing === 0) this.#settled?.resolve();
    }
    let next = 0;
    return results.map((result, index) => {
      const { cache, key } = drafts[index]!.address;
      const refusal = isRefusal(result) ? result : kept[next++] ? undefined : NO_STORE;
      if (drafts[index]!.overwrites && !isRefusal(result)) overwrites.add(result);
      if (refusal?.hazard) reporter.warnOnce(refusal.hazard.advice, refusal.hazard.topic);
      if (refusal !== undefined) reporter.emit({ type: 'write-refused', cache, key, cause: refusal.cause });
      else reporter.emit({ type: 'write', cache, key, trackers: (result as Entry).links });
      return refusal;
    });
  }

  /** Removes what these refused drafts were meant to replace. */
  async dropReplaced(drafts: readonly Draft[]): Promise<void> {
    const { tiers, overwrites, clock } = this.#parts;
    await tiers.delete(drafts.map(({ address }) => address));
    for (const { address } of drafts.filter((draft) => draft.overwrites)) {
      overwrites.add({ slot: address.slot, id: '', createdAt: clock.now(), value: null, bytes: Infinity });
    }
  }

  wrote({ id }: Entry): boolean {
    return id.startsWith(this.#idPrefix);
  }

  /** Resolves once the writes that were admitted have reached their stores and the link queue. For the close. */
  async settled(): Promise<void> {
    if (this.#storing > 0) await (this.#settled ??= deferred()).promise;
  }

  #judge(draft: Draft, leased: boolean): Entry | Refusal {
    const { view } = this.#parts;
    const { stamp, isOwn } = draft.basis;
    if (!leased || stamp === undefined) return refusalOf(draft.origin, undefined)!;
    const entry = this.#toEntry(draft, stamp);
    const outdated = view.isOutdated(entry, stamp);
    const invalidatedBy = !outdated ? 'nobody' : view.isOutdated(entry, stamp, isOwn) ? 'others' : 'its caller';
    return refusalOf(draft.origin, { invalidatedBy, uncommitted: mayBeUncommitted(draft.scope, entry) }) ?? entry;
  }

  /** Field by field: a spread with more fields is many times slower on Node 20. */
  #toEntry({ address, provenance, basis, lifetime: plan, kept }: Draft, { epoch }: Stamp): Entry {
    const { view, clock, settings } = this.#parts;
    const lifetime = startLifetime(plan, settings, clock.at(basis.startedAt), clock.now());
    return {
      cache: address.cache,
      key: address.key,
      variant: address.variant,
      slot: address.slot,
      links: provenance.links,
      passedOver: provenance.passedOver,
      replay: provenance.replay,
      sources: provenance.sources,
      cohort: provenance.cohort,
      startedAt: lifetime.startedAt,
      createdAt: lifetime.createdAt,
      refreshAt: lifetime.refreshAt,
      expiresAt: lifetime.expiresAt,
      refreshProbability: lifetime.refreshProbability,
      staleWhileRevalidate: lifetime.staleWhileRevalidate,
      staleIfError: lifetime.staleIfError,
      id: this.#idPrefix + (this.#count++).toString(36),
      release: settings.release,
      epoch,
      // It is stored only if it is valid up to here, which also carries it past the scope's own invalidations.
      position: view.stamp!.position,
      softExpiredAt: Infinity,
      value: kept.value,
      bytes: kept.bytes,
      frozen: false,
    };
  }
}

function isRefusal(result: Entry | Refusal): result is Refusal {
  return 'cause' in result;
}
