import type { Entry, Provenance } from '../entries/entry.js';
import type { Stamp } from '../entries/stamp.js';
import { ANY_VALUE, type Candidate } from './coverage.js';
import type { LogPage, Lookup } from './log-registry.js';
import { RowIndex } from './row-index.js';
import type { LogRow } from './target.js';

/** `'unknown'`: the entry is older than the window, and only the registry can tell. */
export type Verdict = 'valid' | 'dead' | 'unknown';

/** What this process knows of the log: a bounded window that ends at the position that it has applied. */
export class LogView {
  readonly #app: string;
  readonly #capacity: number;
  #stamp: Stamp | undefined;
  #window = new RowIndex();
  /** The window has every tracker and key row after `#exactFloor`, and every pattern row after `#patternFloor`. */
  #exactFloor = 0;
  #patternFloor = 0;
  /** This process's invalidations that the registry has not taken yet. They cover entries of any stamp. */
  #undelivered: RowIndex | undefined;

  constructor(app: string, capacity: number) {
    this.#app = app;
    this.#capacity = capacity;
  }

  /** A new object each time that it moves. */
  get stamp(): Stamp | undefined {
    return this.#stamp;
  }

  get size(): number {
    return this.#window.size;
  }

  apply({ head, exact, patterns }: LogPage): void {
    if (head.epoch !== this.#stamp?.epoch) {
      this.#window = new RowIndex();
      this.#exactFloor = this.#patternFloor = 0;
      this.#stamp = { epoch: head.epoch, position: 0 };
    }
    const applied = this.#stamp.position;
    if (head.position <= applied) return;
    if (exact.floor > applied) this.#exactFloor = exact.floor;
    if (patterns.floor > applied) this.#patternFloor = patterns.floor;
    const rows = [...exact.rows, ...patterns.rows].filter((row) => row.position > applied);
    this.#advance(
      rows.sort((a, b) => a.position - b.position),
      head.position,
    );
  }

  /** Applies rows that this process has just committed, where nothing lies between them and the window. */
  applyOwn(rows: readonly LogRow[], head: Stamp): void {
    if (this.#stamp?.epoch !== head.epoch || this.#stamp.position !== head.position - rows.length) return;
    // Only the registry knows a soft row's earlier moves.
    if (rows.every(isHard)) this.#advance(rows.filter(this.#reachesApp), head.position);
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

  /** Notes on a valid entry how far it was found valid, and whether a soft invalidation expired it. */
  judge(entry: Entry): Verdict {
    const stamp = this.#stamp;
    if (stamp === undefined || entry.epoch !== stamp.epoch) return 'dead';
    if (this.#undelivered !== undefined && kills(this.#undelivered, entry)) return 'dead';
    if (entry.position >= stamp.position) return 'valid';
    if (entry.position < this.#patternFloor || kills(this.#window, entry)) return 'dead';
    if (entry.position < this.#exactFloor) return entry.sources === 'many' ? 'dead' : 'unknown';
    entry.position = stamp.position;
    return 'valid';
  }

  /** Judges an `'unknown'` entry with the rows that the registry has for it, as `rows`. */
  judgeWith(entry: Entry, { head, horizon }: Lookup, rows: RowIndex): Verdict {
    if (head.epoch !== entry.epoch || entry.position < horizon || kills(rows, entry)) return 'dead';
    const verdict = this.judge(entry);
    if (verdict !== 'unknown' || head.position < this.#exactFloor) return verdict;
    // The lookup reaches into the window, so together they leave no gap.
    entry.position = this.#stamp!.position;
    return 'valid';
  }

  /** Whether an invalidation after `since` may cover the candidate, leaving out the rows that `isOwn` claims. */
  isOutdated(candidate: Candidate, since: Stamp, isOwn?: (position: number) => boolean): boolean {
    if (this.#undelivered?.some(candidate, since.position, () => true)) return true;
    if (since.epoch !== this.#stamp?.epoch) return true;
    if (since.position >= this.#stamp.position) return false;
    if (since.position < Math.max(this.#exactFloor, this.#patternFloor)) return true;
    return this.#window.some(candidate, since.position, (row) => !isOwn?.(row.position));
  }

  /** As `isOutdated`, for a value of which only names are known: it counts every row that names it. */
  mayOutdate({ key, links, sources, cohort }: Provenance & { key: string }, since: Stamp): boolean {
    const unknown = { cache: undefined, variant: [], startedAt: 0, createdAt: Infinity, value: ANY_VALUE };
    return this.isOutdated({ key, links, sources, cohort: [key, ...cohort], ...unknown }, since);
  }

  /** Whether the window shows that the candidate is gone for good. Unlike `isOutdated`, doubt is no reason. */
  isKnownDead(candidate: Candidate, since: Stamp): boolean {
    return since.epoch !== this.#stamp?.epoch || this.#window.some(candidate, since.position, isHard);
  }

  /** Whether nothing at all has been invalidated since `stamp`. */
  isQuietSince(stamp: Stamp): boolean {
    return this.#undelivered === undefined && stamp === this.#stamp;
  }

  readonly #reachesApp = (row: LogRow): boolean => row.app === undefined || row.app === this.#app;

  #advance(rows: readonly LogRow[], position: number): void {
    for (const row of rows) this.#window.add(row);
    this.#exactFloor = Math.max(this.#exactFloor, this.#window.trim('exact', this.#capacity));
    this.#patternFloor = Math.max(this.#patternFloor, this.#window.trim('patterns', this.#capacity));
    this.#stamp = { epoch: this.#stamp!.epoch, position };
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
    entry.softExpiredAt = Math.min(entry.softExpiredAt, row.at, Math.max(first ?? Infinity, entry.startedAt));
    return false;
  });
}
