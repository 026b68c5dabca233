import type { Entry, Provenance } from '../entries/entry.js';
import type { Stamp } from '../entries/stamp.js';
import { ANY_VALUE, type Candidate } from './coverage.js';
import { Epochs } from './epochs.js';
import type { Followed, Interests } from './interests.js';
import type { LogPage, Lookup } from './log-registry.js';
import { RecentRows } from './recent-rows.js';
import { RowIndex } from './row-index.js';
import { Sightings } from './sightings.js';
import type { LogRow } from './target.js';

/** `'unknown'`: the entry is older than the window, and only the registry can tell. */
export type Verdict = 'valid' | 'dead' | 'unknown';

/** What this process knows of the log: a bounded window of the rows that concern it, up to the position applied. */
export class LogView {
  readonly #app: string;
  readonly #capacity: number;
  readonly #interests: Interests;
  readonly #epochs = new Epochs();
  #sightings = new Sightings();
  /** The last position at which something concerned this process. */
  lastNews = 0;
  #stamp: Stamp | undefined;
  #window = new RowIndex();
  #recent = new RecentRows();
  /** The window has every key's and heard tracker's row after `#exactFloor`, and every pattern row after `#patternFloor`. */
  #exactFloor = 0;
  #patternFloor = 0;
  /** This process's invalidations that the registry has not taken yet. They cover entries of any stamp. */
  #undelivered: RowIndex | undefined;

  constructor(app: string, capacity: number, interests: Interests) {
    this.#app = app;
    this.#interests = interests;
    this.#capacity = capacity;
  }

  /** A new object each time that it moves. */
  get stamp(): Stamp | undefined {
    return this.#stamp;
  }

  get size(): number {
    return this.#window.size;
  }

  apply(page: LogPage): void {
    const { head, exact, patterns } = page;
    const isNewEpoch = head.epoch !== this.#stamp?.epoch;
    this.#epochs.observe(page, isNewEpoch ? this.#stamp : undefined);
    if (isNewEpoch) {
      this.#window = new RowIndex();
      this.#recent = new RecentRows();
      this.#exactFloor = this.#patternFloor = 0;
      this.#interests.forgetFloors();
      this.#sightings = new Sightings();
      this.#stamp = { epoch: head.epoch, position: 0 };
    }
    const applied = this.#stamp!.position;
    if (head.position > applied) {
      if (exact.floor > applied) this.#exactFloor = exact.floor;
      if (patterns.floor > applied) this.#patternFloor = patterns.floor;
      const rows = [...exact.rows, ...patterns.rows].filter((row) => row.position > applied);
      this.#advance(
        rows.sort((a, b) => a.position - b.position),
        head.position,
      );
    }
    if (isNewEpoch) this.lastNews = head.position;
    for (const { rows, floor } of page.earlier) {
      this.#add(rows);
      this.#interests.learn(floor);
      this.#sightings.add(rows, page.now);
    }
  }

  /** Applies rows that this process has just committed, where nothing lies between them and the window. */
  applyOwn(rows: readonly LogRow[], head: Stamp): void {
    if (this.#stamp?.epoch !== head.epoch || this.#stamp.position !== head.position - rows.length) return;
    // Only the registry knows a soft row's earlier moves, and a name's earlier rows must reach as far as the window.
    if (!rows.every(isHard) || this.#interests.isLearning) return;
    this.#advance(rows.filter(this.#reachesApp), head.position);
  }

  /** Whether this process is told of all that could cover it. If not, the view cannot vouch for it. */
  hears(followed: Followed): boolean {
    return this.#interests.hears(followed);
  }

  /** `hears`, as it would answer now, for later. */
  hearsSoFar(): (followed: Followed) => boolean {
    const { heard } = this.#interests;
    return (followed) => this.#interests.hears(followed, heard);
  }

  /** A stamp from before a restart or crash as one of this epoch, where no row since seems to be lost. */
  resume(stamp: Stamp): Stamp {
    if (!this.#epochs.leadsOnFrom(stamp)) return stamp;
    return { epoch: this.#stamp!.epoch, position: stamp.position };
  }

  /**
   * The stamp that a scope would have got at `startedAt`, had this process heard then the names that it has learnt since.
   * Only where nothing else has come in between, as the scope may have been handed an entry that such a row covers.
   */
  hindsight(stamp: Stamp, startedAt: number): Stamp {
    if (stamp.epoch !== this.#stamp?.epoch || stamp.position < this.lastNews) return stamp;
    const position = this.#sightings.positionAt(startedAt);
    return position > stamp.position ? { epoch: stamp.epoch, position } : stamp;
  }

  /** Whether the stamp's position is one in this epoch's log. */
  compares(stamp: Stamp): boolean {
    return stamp.epoch === this.#stamp?.epoch || this.#epochs.inherits(stamp) === true;
  }

  hasApplied({ epoch, position }: Stamp): boolean {
    return this.#stamp?.epoch === epoch && this.#stamp.position >= position;
  }

  /** Applies invalidations that have no position yet, until `forgetUndelivered`. */
  addUndelivered(rows: readonly LogRow[]): void {
    for (const row of rows.filter(this.#reachesApp)) (this.#undelivered ??= new RowIndex()).add(row);
  }

  forgetUndelivered(): void {
    this.#undelivered = undefined;
  }

  /**
   * For an entry that it `hears`, as it does all in memory. Notes on a valid one how far it was found valid, and whether
   * a soft invalidation expired it.
   */
  judge(entry: Entry): Verdict {
    const stamp = this.#stamp;
    if (stamp === undefined) return 'dead';
    if (entry.epoch !== stamp.epoch) {
      const inherited = this.#epochs.inherits(entry);
      if (inherited !== true) return inherited ? 'unknown' : 'dead';
      entry.epoch = stamp.epoch;
    }
    if (this.#undelivered !== undefined && kills(this.#undelivered, entry)) return 'dead';
    if (entry.position >= stamp.position) return 'valid';
    if (entry.position < this.#patternFloor) return 'dead';
    if (this.#recent.mayCover(entry) && kills(this.#window, entry)) return 'dead';
    if (this.#isBelowFloor(entry.position, entry)) return entry.sources === 'many' ? 'dead' : 'unknown';
    entry.position = stamp.position;
    return 'valid';
  }

  /** Judges an `'unknown'` entry with the rows that the registry has for it, as `rows`. */
  judgeWith(entry: Entry, { head, horizon }: Lookup, rows: RowIndex): Verdict {
    if (head.epoch !== entry.epoch || entry.position < horizon || kills(rows, entry)) return 'dead';
    const verdict = this.judge(entry);
    if (verdict !== 'unknown' || entry.epoch !== this.#stamp!.epoch || this.#isBelowFloor(head.position, entry))
      return verdict;
    // The lookup reaches into the window, so together they leave no gap.
    entry.position = this.#stamp!.position;
    return 'valid';
  }

  /** Whether an invalidation after `since` may cover the candidate, leaving out the rows that `isOwn` claims. */
  isOutdated(candidate: Candidate, since: Stamp, isOwn?: (position: number) => boolean): boolean {
    if (this.#undelivered?.some(candidate, since.position, () => true)) return true;
    if (!this.compares(since) || !this.hears(candidate)) return true;
    if (since.position >= this.#stamp!.position) return false;
    if (since.position < this.#patternFloor || this.#isBelowFloor(since.position, candidate)) return true;
    return this.#window.some(candidate, since.position, (row) => !isOwn?.(row.position));
  }

  /** As `isOutdated`, for a value of which only names are known: it counts every row that names it. */
  mayOutdate({ key, links, sources, cohort }: Provenance & { key: string }, since: Stamp): boolean {
    const unknown = { cache: undefined, variant: [], startedAt: 0, createdAt: Infinity, value: ANY_VALUE };
    return this.isOutdated({ key, links, sources, cohort: [key, ...cohort], ...unknown }, since);
  }

  /** Whether the window shows that the candidate is gone for good. Unlike `isOutdated`, doubt is no reason. */
  isKnownDead(candidate: Candidate, since: Stamp): boolean {
    if (since.epoch !== this.#stamp?.epoch && !this.#epochs.inherits(since)) return true;
    return this.#window.some(candidate, since.position, isHard);
  }

  /** Whether nothing that it `hears` has been invalidated since `stamp`. */
  isQuietSince(stamp: Stamp): boolean {
    return this.#undelivered === undefined && stamp === this.#stamp;
  }

  readonly #reachesApp = (row: LogRow): boolean => row.app === undefined || row.app === this.#app;

  #isBelowFloor(position: number, followed: Followed): boolean {
    const interests = this.#interests;
    return position < this.#exactFloor || (position < interests.highestFloor && position < interests.floorOf(followed));
  }

  #advance(rows: readonly LogRow[], position: number): void {
    this.#add(rows);
    this.lastNews = rows.at(-1)?.position ?? this.lastNews;
    this.#stamp = { epoch: this.#stamp!.epoch, position };
  }

  #add(rows: readonly LogRow[]): void {
    for (const row of rows) {
      this.#window.add(row);
      this.#recent.add(row);
    }
    this.#exactFloor = Math.max(this.#exactFloor, this.#window.trim('exact', this.#capacity));
    this.#patternFloor = Math.max(this.#patternFloor, this.#window.trim('patterns', this.#capacity));
  }
}

export function isHard(row: LogRow): boolean {
  return row.qualifiers.soft !== true;
}

function kills(rows: RowIndex, entry: Entry): boolean {
  return rows.some(entry, entry.position, (row) => {
    if (isHard(row)) return true;
    // Its grace counts from the first time that the row passed it, however often the row has moved since.
    const first = row.moves?.find(([position]) => position > entry.position)?.[1];
    entry.softExpiredAt = Math.min(
      entry.softExpiredAt ?? Infinity,
      row.at,
      Math.max(first ?? Infinity, entry.startedAt),
    );
    return false;
  });
}
