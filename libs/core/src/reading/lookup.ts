import { LRUCache } from 'lru-cache';
import type { MissCause } from '../api/events.js';
import { type Address, discardAt, type Entry } from '../entries/entry.js';
import { isDueForRefresh, isExpired, isYoung } from '../entries/lifetime.js';
import { namesRows } from '../entries/row-tags.js';
import type { Stamp } from '../entries/stamp.js';
import type { Follower } from '../log/follower.js';
import type { Lease } from '../log/lease.js';
import type { LogView, Verdict } from '../log/log-view.js';
import type { OldEntryChecker } from '../log/old-entry-checker.js';
import type { Clock } from '../log/registry-clock.js';
import { currentFrame } from '../scopes/current.js';
import type { Frame } from '../scopes/frame.js';
import type { Settings } from '../settings/settings.js';
import type { LocalTier } from '../stores/store.js';
import type { Tiers } from '../stores/tiers.js';
import { performance } from '../support/time.js';
import type { DraftWriter } from '../writing/draft-writer.js';

const REMEMBERED_VERDICTS = 50_000;

/** The best that the stores hold for one address. */
export interface Finding {
  readonly slot: string;
  /** One that no invalidation covers. It may have expired and be within its grace. */
  entry: Entry | undefined;
  /** Why it is a miss, if it turns out to be one. */
  cause: MissCause;
  /** The process holds no lease, and serves by `serveStaleFor`. */
  readonly unleased: boolean;
  /** The entry was decoded for this read, and nobody else holds its value. */
  exclusive: boolean;
}

type Entries = readonly (Entry | undefined)[];
type Verdicts = (Verdict | undefined)[];

interface LookupParts {
  readonly settings: Pick<Settings, 'policies' | 'serveStaleFor' | 'random'>;
  readonly lease: Pick<Lease, 'isHeld' | 'lapsedFor'>;
  readonly follower: Pick<Follower, 'holdsLease' | 'follow'>;
  readonly view: Pick<LogView, 'judge' | 'hears'>;
  readonly oldEntries: Pick<OldEntryChecker, 'check'>;
  readonly clock: Clock;
  readonly tiers: Pick<Tiers, 'local' | 'inOrder'>;
  readonly writer: Pick<DraftWriter, 'delayOf'>;
  /** `heard` rises whenever another process is known to have replaced some entry. */
  readonly overwrites: { readonly heard: number };
  /** An entry from a shared store as this code may serve it, if at all. */
  adopt(entry: Entry): Entry | undefined;
}

/** Looks through the stores for entries that the lease and the log allow. */
export class EntryLookup {
  readonly #parts: LookupParts;
  /** How far each write in a shared store was found valid: the stored copy only has its first stamp. */
  #validThrough: LRUCache<string, Stamp> | undefined;

  constructor(parts: LookupParts) {
    this.#parts = parts;
  }

  /** The usual hit, without waiting for anything: in memory, valid, and too young for a refresh. */
  fresh({ slot, key }: Address, frame: Frame | undefined): Entry | undefined {
    const entry = this.#parts.tiers.local[0]?.get(slot);
    if (entry === undefined || this.#parts.writer.delayOf(slot)) return undefined;
    const { lease, view, clock, settings } = this.#parts;
    const now = performance.now();
    const usable =
      lease.isHeld(now) &&
      view.judge(entry) === 'valid' &&
      isYoung(entry, clock.at(now)) &&
      !settings.policies.bypasses(key) &&
      !hidesOwnWrites(entry, frame);
    return usable ? entry : undefined;
  }

  async find(addresses: readonly Address[]): Promise<Finding[]> {
    const { lease, follower, overwrites, writer, tiers } = this.#parts;
    for (const { slot } of addresses) if (writer.delayOf(slot)) await writer.delayOf(slot);
    // One moment with a lease is enough: from then on the view has every invalidation that resolved before this call.
    const unleased = !(lease.isHeld() || (await follower.holdsLease()));
    const findings = this.#begin(addresses, unleased);
    let open = findings.filter(isAbsent);
    for (const tier of tiers.inOrder) {
      if (open.length === 0) break;
      const shared = tier.kind === 'shared';
      const { heard } = overwrites;
      const entries = shared ? this.#adopted(await tier.get(open.map(slotOf))) : entriesIn(tier, open);
      if (!entries.some(Boolean)) continue;
      let verdicts = this.#judgeAll(entries, shared);
      if (!unleased && verdicts.includes('unknown')) verdicts = await this.#judgeWithRegistry(entries, shared);
      // An overwrite that was heard of meanwhile found no copy to drop.
      open = this.#considerAll(open, entries, verdicts, shared, shared && !unleased && heard === overwrites.heard);
    }
    for (const finding of findings) {
      if (finding.entry && hidesOwnWrites(finding.entry, currentFrame()))
        Object.assign(finding, { entry: undefined, cause: 'bypass' });
    }
    return findings;
  }

  /** The entry to serve without a fill: one that has not expired and that chance has not picked for a refetch. */
  servable({ entry, unleased }: Finding): Entry | undefined {
    if (entry === undefined) return undefined;
    const now = this.#parts.clock.now();
    if (isExpired(entry, now)) return undefined;
    return !unleased && isDueForRefresh(entry, now, this.#parts.settings.random) ? undefined : entry;
  }

  #begin(addresses: readonly Address[], unleased: boolean): Finding[] {
    const { lease, settings } = this.#parts;
    const available = !unleased || lease.lapsedFor() < settings.serveStaleFor;
    return addresses.map(({ slot, key }) => {
      const cause = settings.policies.bypasses(key) ? 'bypass' : available ? 'absent' : 'unavailable';
      return { slot, entry: undefined, cause, unleased, exclusive: false };
    });
  }

  #adopted(stored: Entries | 'failed'): Entries {
    return stored === 'failed' ? [] : stored.map((entry) => entry && this.#parts.adopt(entry));
  }

  #judgeAll(entries: Entries, shared: boolean): Verdicts {
    return entries.map((entry) => entry && (shared ? this.#judgeShared(entry) : this.#parts.view.judge(entry)));
  }

  #judgeShared(entry: Entry): Verdict {
    const { view } = this.#parts;
    // Nobody waits for this process over a name that it has not registered.
    if (!view.hears(entry)) return 'unknown';
    const known = this.#validThrough?.get(entry.id);
    if (known !== undefined) {
      entry.epoch = known.epoch;
      entry.position = known.position;
    }
    const { position } = entry;
    const verdict = view.judge(entry);
    if (entry.position !== position) this.#remember(entry);
    return verdict;
  }

  /** Not where a soft invalidation has expired it, or the next copy would pass over that row. */
  #remember(entry: Entry): void {
    if (entry.softExpiredAt !== undefined || this.#parts.tiers.local.length > 0) return;
    (this.#validThrough ??= new LRUCache({ max: REMEMBERED_VERDICTS })).set(entry.id, {
      epoch: entry.epoch,
      position: entry.position,
    });
  }

  /** Learns the names that this process did not hear, and asks the registry about entries older than the window. */
  async #judgeWithRegistry(entries: Entries, shared: boolean): Promise<Verdicts> {
    const { view, follower, oldEntries } = this.#parts;
    const unheard = entries.filter((entry): entry is Entry => entry !== undefined && !view.hears(entry));
    if (unheard.length > 0) await follower.follow(unheard);
    const verdicts = this.#judgeAll(entries, shared);
    await Promise.all(
      entries.map(async (entry, index) => {
        if (verdicts[index] !== 'unknown' || !view.hears(entry!)) return;
        verdicts[index] = await oldEntries.check(entry!);
        if (shared && verdicts[index] === 'valid') this.#remember(entry!);
      }),
    );
    return verdicts;
  }

  /** Gives the findings whose search goes on. */
  #considerAll(open: Finding[], entries: Entries, verdicts: Verdicts, shared: boolean, promotes: boolean): Finding[] {
    return open.filter(
      (finding, n) => !entries[n] || !this.#consider(finding, entries[n], verdicts[n]!, shared, promotes),
    );
  }

  /** Whether the search for this address is over. */
  #consider(finding: Finding, entry: Entry, verdict: Verdict, shared: boolean, promotes: boolean): boolean {
    const now = this.#parts.clock.now();
    if (verdict !== 'valid' || now >= discardAt(entry)) {
      finding.cause = verdict === 'valid' ? 'expired' : verdict === 'dead' ? 'invalidated' : 'unavailable';
      if (!shared && verdict !== 'unknown') this.#dropLocal(entry);
      return false;
    }
    const expired = isExpired(entry, now);
    finding.cause = expired ? 'expired' : 'refresh';
    if (expired && finding.entry !== undefined) return false;
    const promoted = promotes ? this.#promote(entry, now) : undefined;
    finding.entry = promoted ?? entry;
    finding.exclusive = shared && promoted === undefined;
    return !expired;
  }

  #promote(entry: Entry, now: number): Entry | undefined {
    const tier = this.#parts.tiers.local[0];
    if (tier === undefined) return undefined;
    // A write in this process may have overtaken the read.
    const present = tier.peek(entry.slot);
    if (present !== undefined && !isExpired(present, now) && this.#parts.view.judge(present) === 'valid')
      return present;
    return tier.set(entry) ? tier.peek(entry.slot) : entry;
  }

  #dropLocal({ slot, id }: Entry): void {
    for (const tier of this.#parts.tiers.local) if (tier.peek(slot)?.id === id) tier.delete(slot);
  }
}

function isAbsent({ cause }: Finding): boolean {
  return cause === 'absent';
}

function slotOf({ slot }: Finding): string {
  return slot;
}

function entriesIn(tier: LocalTier, findings: readonly Finding[]): Entries {
  return findings.map(({ slot }) => tier.get(slot));
}

/** Which rows the caller's open transaction has changed is not known before it commits. */
function hidesOwnWrites(entry: Entry, frame: Frame | undefined): boolean {
  return !!frame?.scope.openWrites?.areInReach && entry.links.some(namesRows);
}
