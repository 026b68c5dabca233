import { type Candidate, qualifies } from './coverage.js';
import { PatternIndex } from './pattern-index.js';
import { RowBuckets, type RowVisitor } from './row-buckets.js';
import type { LogRow } from './target.js';

/** A set of log rows that finds those which cover a candidate. Each subject's rows are added in the order of the log. */
export class RowIndex {
  readonly #exactRows = new Map<string, LogRow>();
  readonly #patternRows = new Map<string, LogRow>();
  readonly #trackers = new RowBuckets<LogRow>();
  readonly #keys = new RowBuckets<LogRow>();
  readonly #patterns = new PatternIndex();
  #newestReference: LogRow | undefined;

  constructor(rows: Iterable<LogRow> = []) {
    for (const row of rows) this.add(row);
  }

  get size(): number {
    return this.#exactRows.size + this.#patternRows.size;
  }

  /** It replaces the row of the same target. */
  add(row: LogRow): void {
    const rows = row.kind === 'pattern' ? this.#patternRows : this.#exactRows;
    const older = rows.get(row.id);
    if (older !== undefined) this.remove(older);
    rows.set(row.id, row);
    if (row.kind === 'pattern') this.#patterns.add(row);
    else this.#bucketsOf(row).add(row.subject, row);
    if (row.qualifiers.reference) this.#newestReference = newer(this.#newestReference, row);
  }

  find({ id, kind }: Pick<LogRow, 'id' | 'kind'>): LogRow | undefined {
    return (kind === 'pattern' ? this.#patternRows : this.#exactRows).get(id);
  }

  remove(row: LogRow): void {
    if (row.kind === 'pattern') {
      this.#patternRows.delete(row.id);
      this.#patterns.remove(row);
    } else {
      this.#exactRows.delete(row.id);
      this.#bucketsOf(row).remove(row.subject, row);
    }
  }

  /** Drops the oldest rows of one sort past `capacity`. Gives the position up to which rows are now missing, or 0. */
  trim(sort: 'exact' | 'patterns', capacity: number): number {
    const rows = sort === 'exact' ? this.#exactRows : this.#patternRows;
    if (rows.size <= capacity) return 0;
    let floor = 0;
    // A tenth at a time, as finding the first item of a Map gets slow while it has many holes at its front.
    for (const row of rows.values()) {
      if (rows.size <= capacity - Math.floor(capacity / 10)) break;
      this.remove(row);
      floor = Math.max(floor, row.position);
    }
    return floor;
  }

  /** Visits the rows after `position` that cover the candidate, until `visit` returns `true`. */
  some(candidate: Candidate, position: number, visit: RowVisitor): boolean {
    const { key, cohort, links, sources } = candidate;
    const direct: RowVisitor = (row) => qualifies(row.qualifiers, candidate) && visit(row);
    if (this.#someNamed(cohort.length > 0 ? cohort : [key], links, position, direct)) return true;

    const newest = this.#newestReference;
    if (newest === undefined || newest.position <= position) return false;
    if (sources === 'many') {
      // The newest row stands in for all the others, so it is no scope's own, and cannot tell when a grace began.
      return visit({ ...newest, position: Infinity, qualifiers: { reference: true } });
    }
    // Nothing is known of a source but its name, so qualifiers cannot narrow here.
    return this.#someNamed(
      sources.keys,
      sources.links,
      position,
      (row) => row.qualifiers.reference === true && visit(row),
    );
  }

  #someNamed(keys: readonly string[], links: readonly string[], position: number, visit: RowVisitor): boolean {
    for (const id of links) if (this.#trackers.some(id, position, visit)) return true;
    for (const key of keys) {
      if (this.#keys.some(key, position, visit) || this.#patterns.some(key, position, visit)) return true;
    }
    return false;
  }

  #bucketsOf(row: LogRow): RowBuckets<LogRow> {
    return row.kind === 'tracker' ? this.#trackers : this.#keys;
  }
}

function newer(known: LogRow | undefined, row: LogRow): LogRow {
  return known !== undefined && known.position > row.position ? known : row;
}
