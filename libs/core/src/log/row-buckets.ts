import type { LogRow } from './target.js';

/** Called for each row found. `true` ends the search. */
export type RowVisitor = (row: LogRow) => boolean;

/** Items under a name, each list in the order of the log. */
export class RowBuckets<Item extends { readonly position: number }> {
  readonly #buckets = new Map<string, Item[]>();

  count(name: string): number {
    return this.#buckets.get(name)?.length ?? 0;
  }

  add(name: string, item: Item): void {
    const bucket = this.#buckets.get(name);
    if (bucket === undefined) this.#buckets.set(name, [item]);
    else bucket.push(item);
  }

  remove(name: string, item: Item): void {
    const bucket = this.#buckets.get(name)!;
    if (bucket.length === 1) this.#buckets.delete(name);
    else bucket.splice(bucket.indexOf(item), 1);
  }

  /** Visits the items after `position`, newest first, until `visit` returns `true`. */
  some(name: string, position: number, visit: (item: Item) => boolean): boolean {
    const bucket = this.#buckets.get(name);
    if (bucket === undefined) return false;
    for (let index = bucket.length - 1; index >= 0 && bucket[index]!.position > position; index--) {
      if (visit(bucket[index]!)) return true;
    }
    return false;
  }
}
