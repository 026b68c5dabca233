import { compileKeyFilter, type KeyFilter, requiredTexts } from '../patterns/index.js';
import { attempt } from '../support/attempt.js';
import { RowBuckets, type RowVisitor } from './row-buckets.js';
import { type LogRow, patternsOf } from './target.js';

interface Indexed {
  readonly position: number;
  readonly row: LogRow;
  readonly filter: KeyFilter;
}

const FRAGMENT_LENGTH = 8;
const CROWDED = 4;

/** Patterns filed under literal text that a matching key must have at one kind of place. */
class Shelf {
  readonly #buckets = new RowBuckets<Indexed>();
  readonly #lengths = new Map<number, number>();
  readonly #place: 'start' | 'end' | 'anywhere';

  constructor(place: 'start' | 'end' | 'anywhere') {
    this.#place = place;
  }

  count(text: string): number {
    return this.#buckets.count(text);
  }

  add(text: string, item: Indexed): void {
    this.#buckets.add(text, item);
    this.#lengths.set(text.length, (this.#lengths.get(text.length) ?? 0) + 1);
  }

  remove(text: string, item: Indexed): void {
    this.#buckets.remove(text, item);
    const left = this.#lengths.get(text.length)! - 1;
    if (left === 0) this.#lengths.delete(text.length);
    else this.#lengths.set(text.length, left);
  }

  some(key: string, position: number, visit: (item: Indexed) => boolean): boolean {
    // A key may repeat a fragment thousands of times.
    const seen = this.#place === 'anywhere' && this.#lengths.size > 0 ? new Set<string>() : undefined;
    for (const length of this.#lengths.keys()) {
      const room = key.length - length;
      if (room < 0) continue;
      const last = this.#place === 'start' ? 0 : room;
      for (let start = this.#place === 'end' ? room : 0; start <= last; start++) {
        const text = key.slice(start, start + length);
        if (this.#buckets.count(text) === 0 || seen?.has(text)) continue;
        seen?.add(text);
        if (this.#buckets.some(text, position, visit)) return true;
      }
    }
    return false;
  }
}

/** Finds the pattern rows that match a key without trying each of them. */
export class PatternIndex {
  readonly #starts = new Shelf('start');
  readonly #ends = new Shelf('end');
  readonly #fragments = new Shelf('anywhere');
  readonly #filed = new Map<LogRow, { shelf: Shelf; text: string; item: Indexed }>();

  add(row: LogRow): void {
    const item = { position: row.position, row, filter: filterOf(row) };
    const [shelf, text] = this.#leastCrowdedPlace(item.filter);
    shelf.add(text, item);
    this.#filed.set(row, { shelf, text, item });
  }

  remove(row: LogRow): void {
    const { shelf, text, item } = this.#filed.get(row)!;
    shelf.remove(text, item);
    this.#filed.delete(row);
  }

  some(key: string, position: number, visit: RowVisitor): boolean {
    const visitMatch = ({ filter, row }: Indexed): boolean => filter.matches(key) && visit(row);
    return (
      this.#starts.some(key, position, visitMatch) ||
      this.#ends.some(key, position, visitMatch) ||
      this.#fragments.some(key, position, visitMatch)
    );
  }

  /** Ends of a key are cheaper to look up, so fragments serve only where many patterns share both ends. */
  #leastCrowdedPlace(filter: KeyFilter): [Shelf, string] {
    let best: [Shelf, string] = [this.#starts, filter.prefix];
    for (const place of this.#otherPlaces(filter)) {
      const crowd = best[0].count(best[1]);
      if (crowd < CROWDED) break;
      if (place[0].count(place[1]) < crowd) best = place;
    }
    return best;
  }

  *#otherPlaces(filter: KeyFilter): Generator<[Shelf, string]> {
    if (filter.suffix !== '') yield [this.#ends, filter.suffix];
    for (const literal of requiredTexts(filter)) {
      for (let start = Math.max(0, literal.length - FRAGMENT_LENGTH); start >= 0; start--) {
        yield [this.#fragments, literal.slice(start, start + FRAGMENT_LENGTH)];
      }
    }
  }
}

/** A row that this release cannot read covers everything: a miss is always right. */
export function filterOf(row: LogRow): KeyFilter {
  return attempt(() => compileKeyFilter(patternsOf(row))) ?? compileKeyFilter('*');
}
