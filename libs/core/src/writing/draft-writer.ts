import { randomBytes } from 'node:crypto';
import type { Entry } from '../entries/entry.js';
import { secondOf, startLifetime } from '../entries/lifetime.js';
import type { Stamp } from '../entries/stamp.js';
import type { Events } from '../events/reporter.js';
import type { Candidate } from '../log/coverage.js';
import type { Follower } from '../log/follower.js';
import type { Lease } from '../log/lease.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import type { Scope } from '../scopes/scope.js';
import type { Settings } from '../settings/settings.js';
import type { Tiers } from '../stores/tiers.js';
import { performance } from '../support/time.js';
import { type Deferred, deferred } from '../support/waiting.js';
import { candidateOf, type Draft } from './draft.js';
import { type Refusal, refusalOf } from './may-store.js';
import type { OpenTransactions } from './open-transactions.js';
import { mayBeUncommitted } from './uncommitted.js';

const NO_STORE: Refusal = { cause: 'store' };
const LONG_SCOPE_MS = 30_000;
const LOST_SCOPE =
  'A value was not cached, because its scope began before the registry was reached, failed over or was restored, ' +
  'and may hold data whose invalidation is lost. Give each piece of a long job a scope of its own with cache.run()';

interface WriterParts {
  readonly settings: Pick<Settings, 'ttl' | 'maxTtl' | 'release'>;
  readonly lease: Pick<Lease, 'isHeld'>;
  readonly follower: Pick<Follower, 'holdsLease' | 'follow'>;
  readonly view: Pick<LogView, 'stamp' | 'isOutdated' | 'hears' | 'compares' | 'hindsight'>;
  readonly clock: Clock;
  readonly tiers: Pick<Tiers, 'set' | 'delete' | 'shared'>;
  readonly reporter: Events;
  readonly transactions: Omit<OpenTransactions, 'note' | 'stop'>;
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
  /** By slot, the latest write that waits for a name or for word of a transaction. */
  readonly #delayed = new Map<string, Promise<void>>();

  constructor(parts: WriterParts) {
    this.#parts = parts;
  }

  /** For each draft, why it was refused, or `undefined` where it was stored. With `together`, all fare alike. */
  async write(drafts: readonly Draft[], together = false): Promise<(Refusal | undefined)[]> {
    const { lease, follower, view, tiers, links, overwrites, reporter } = this.#parts;
    const waits: (Promise<unknown> | undefined)[] = [];
    for (const draft of drafts) {
      if (draft.scope.ending) draft.scope.ending.family.hasWritten = true;
      // A write that waits holds up the later ones of its slot, so that none overtakes.
      waits.push(this.askTransactions(draft), this.delayOf(draft.address.slot));
    }
    if (waits.some(Boolean) || !drafts.every(({ provenance }) => view.hears(provenance))) {
      const goesOn = this.#delay(drafts);
      await Promise.all([...waits, follower.follow(drafts.map(({ provenance }) => provenance))]);
      goesOn();
    }
    const leased = lease.isHeld() || (await follower.holdsLease());
    let results = drafts.map((draft) => this.#judge(draft, leased));
    const first = together && results.find(isRefusal);
    if (first) results = results.map(() => first);

    const entries = results.filter((result): result is Entry => !isRefusal(result));
    if (entries.length > 0) this.#parts.transactions.noteStored();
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

  /** Where a write of the slot waits for a name: resolves as it goes on. Not every caller awaits its write before it reads. */
  delayOf(slot: string): Promise<void> | undefined {
    return this.#delayed.size === 0 ? undefined : this.#delayed.get(slot);
  }

  /** Whether a value that was begun at `startedAt` may hold what a transaction has changed and not committed. */
  mayBeUncommitted(scope: Scope, candidate: Candidate, startedAt: number): boolean {
    return mayBeUncommitted(scope, candidate) || this.#parts.transactions.mayHaveShown(candidate, startedAt);
  }

  /** Brings `mayBeUncommitted` up to date. `undefined` where it is. Never rejects. */
  askTransactions({
    scope,
    address,
    provenance,
  }: Pick<Draft, 'scope' | 'address' | 'provenance'>): Promise<unknown> | undefined {
    const { transactions } = this.#parts;
    if (transactions.isEmpty) return undefined;
    const candidate = candidateOf(address, provenance, 0);
    return mayBeUncommitted(scope, candidate) ? undefined : transactions.ask(candidate);
  }

  wrote({ id }: Entry): boolean {
    return id.startsWith(this.#idPrefix);
  }

  /** Resolves once the writes that were admitted have reached their stores and the link queue. For the close. */
  async settled(): Promise<void> {
    if (this.#storing > 0) await (this.#settled ??= deferred()).promise;
  }

  #delay(drafts: readonly Draft[]): () => void {
    const { promise, resolve } = deferred();
    for (const { address } of drafts) this.#delayed.set(address.slot, promise);
    return () => {
      for (const { address } of drafts)
        if (this.#delayed.get(address.slot) === promise) this.#delayed.delete(address.slot);
      resolve();
    };
  }

  #judge(draft: Draft, leased: boolean): Entry | Refusal {
    const { view, reporter } = this.#parts;
    const { stamp: began, isOwn, startedAt, isUpstream = draft.scope.upstream !== undefined } = draft.basis;
    const lags = began !== undefined && began !== view.stamp && !isUpstream;
    const stamp = lags ? view.hindsight(began, startedAt) : began;
    const isLost = leased && (stamp === undefined || !view.compares(stamp));
    if (isLost && performance.now() - startedAt > LONG_SCOPE_MS) reporter.warnOnce(LOST_SCOPE);
    if (!leased || stamp === undefined || !view.hears(draft.provenance)) return refusalOf(draft.origin, undefined)!;
    const entry = this.#toEntry(draft, view.stamp!);
    const outdated = view.isOutdated(entry, stamp);
    const invalidatedBy = !outdated ? 'nobody' : view.isOutdated(entry, stamp, isOwn) ? 'others' : 'its caller';
    return (
      refusalOf(draft.origin, { invalidatedBy, uncommitted: this.mayBeUncommitted(draft.scope, entry, startedAt) }) ??
      entry
    );
  }

  /** Field by field: a spread with more fields is many times slower on Node 20. What a hit reads lies together, first. */
  #toEntry({ address, provenance, basis, lifetime: plan, kept }: Draft, { epoch, position }: Stamp): Entry {
    const { clock, settings } = this.#parts;
    const lifetime = startLifetime(plan, settings, clock.at(basis.startedAt), clock.now());
    return {
      epoch,
      // It is stored only if it is valid up to here, which also carries it past the scope's own invalidations.
      position,
      refreshSecond: secondOf(lifetime.refreshAt),
      softExpiredAt: undefined,
      marks: 0,
      bytes: kept.bytes,
      replay: provenance.replay,
      frozen: false,
      copier: undefined,
      value: kept.value,
      key: address.key,
      cache: address.cache,
      variant: address.variant,
      slot: address.slot,
      links: provenance.links,
      passedOver: provenance.passedOver,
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
    };
  }
}

function isRefusal(result: Entry | Refusal): result is Refusal {
  return 'cause' in result;
}
