import { randomBytes } from 'node:crypto';
import type { Entry } from '../entries/entry.js';
import type { RefusalCause } from '../events/events.js';
import type { LinkQueue } from '../links/link-queue.js';
import type { Overwrites } from '../links/overwrites.js';
import type { Follower, FollowerParts } from '../log/follower.js';
import type { Tiers } from '../stores/tiers.js';
import { type Deferred, deferred } from '../support/waiting.js';
import type { Draft } from './draft.js';
import { startLifetime } from './lifetime.js';
import { mayBeUncommitted } from './uncommitted.js';

/** Stores the drafts that no invalidation has overtaken. */
export class Writer {
  readonly #parts: FollowerParts;
  readonly #follower: Follower;
  readonly #tiers: Tiers;
  readonly #links: LinkQueue;
  readonly #overwrites: Overwrites;
  readonly #idPrefix = randomBytes(9).toString('base64url');
  #storing = 0;
  #settled: Deferred<void> | undefined;
  #count = 0;

  constructor(parts: FollowerParts, follower: Follower, tiers: Tiers, links: LinkQueue, overwrites: Overwrites) {
    this.#parts = parts;
    this.#follower = follower;
    this.#tiers = tiers;
    this.#links = links;
    this.#overwrites = overwrites;
  }

  /** For each draft, why it was refused, or `undefined` where it was stored. With `together`, all fare alike. */
  async write(drafts: readonly Draft[], { together = false } = {}): Promise<(RefusalCause | undefined)[]> {
    const { lease, clock, reporter } = this.#parts;
    const leased = lease.isHeld() || (await this.#follower.holdsLease());
    const now = clock.now();
    let results = drafts.map((draft) => (leased ? this.#admit(draft, now) : 'unavailable'));
    const refusal = results.find((result) => typeof result === 'string');
    if (together && refusal !== undefined) results = results.map(() => refusal);

    const entries = results.filter((result) => typeof result !== 'string');
    let kept: boolean[];
    this.#storing++;
    try {
      kept = await this.#tiers.set(entries);
      if (together && kept.includes(false)) {
        await this.#tiers.delete(entries);
        kept.fill(false);
      }
      // Also where the store gave no answer, as the write may still arrive and need sweeping.
      entries.forEach((entry, index) => (kept[index] || this.#tiers.shared.length > 0) && this.#links.add(entry));
    } finally {
      if (--this.#storing === 0) this.#settled?.resolve();
    }
    let next = 0;
    return results.map((result, index) => {
      const { cache, key } = drafts[index]!.address;
      const cause = typeof result === 'string' ? result : kept[next++] ? undefined : 'store';
      const { hazard, overwrites } = drafts[index]!;
      if (overwrites && typeof result !== 'string') this.#overwrites.add(result);
      if (cause === 'unsafe' && hazard) reporter.warnOnce(hazard.advice, hazard.topic);
      if (cause !== undefined) reporter.emit({ type: 'write-refused', cache, key, cause });
      else reporter.emit({ type: 'write', cache, key, trackers: (result as Entry).links });
      return cause;
    });
  }

  wrote({ id }: Entry): boolean {
    return id.startsWith(this.#idPrefix);
  }

  /** Resolves once the writes that were admitted have reached their stores and the link queue. For the close. */
  async settled(): Promise<void> {
    if (this.#storing > 0) await (this.#settled ??= deferred()).promise;
  }

  #admit(
    { address, provenance, basis, lifetime: plan, value, bytes, veto, hazard, scope }: Draft,
    now: number,
  ): Entry | RefusalCause {
    const { view, clock, settings } = this.#parts;
    if (veto !== undefined) return veto;
    if (settings.policies.bypasses(address.key)) return 'bypass';
    if (hazard !== undefined) return 'unsafe';
    if (basis.stamp === undefined) return 'unavailable';
    const lifetime = startLifetime(plan, settings, clock.at(basis.startedAt), now);
    const entry: Entry = {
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
      epoch: basis.stamp.epoch,
      // The check below finds it valid up to here, which also carries it past the scope's own invalidations.
      position: view.stamp!.position,
      softExpiredAt: Infinity,
      value,
      bytes,
      frozen: false,
    };
    return view.isOutdated(entry, basis.stamp, basis.isOwn) || mayBeUncommitted(scope, entry) ? 'outdated' : entry;
  }
}
