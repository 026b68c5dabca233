const CAPACITY = 50_000;

/**
 * What a frame has seen, in order and without needless repeats. It answers for any span that began at a `tick`
 * given to `mark`. Its size is bounded: past that it answers `undefined`, for "more than can be told".
 */
export class Trail<Item> {
  readonly #latest = new Map<string, { item: Item; tick: number }>();
  #recent: { item: Item; tick: number }[] = [];
  #forgottenThrough = -1;
  #overflowed = false;

  /** `tick` never falls. Items with the same `identity` are interchangeable. */
  add(identity: string, item: Item, tick: number): void {
    if (this.#latest.get(identity)?.tick === tick) return;
    const record = { item, tick };
    if (this.#latest.size < CAPACITY || this.#latest.has(identity)) this.#latest.set(identity, record);
    else this.#overflowed = true;
    if (this.#recent.push(record) > CAPACITY) {
      this.#forgottenThrough = this.#recent[CAPACITY / 2 - 1]!.tick;
      this.#recent = this.#recent.slice(CAPACITY / 2);
    }
  }

  /** The items added at `tick` or later. An item may come more than once. */
  since(tick: number): Item[] | undefined {
    if (tick > this.#forgottenThrough && tick > 0) {
      return this.#recent.slice(this.#recent.findLastIndex((record) => record.tick < tick) + 1).map(({ item }) => item);
    }
    if (this.#overflowed) return undefined;
    const items: Item[] = [];
    for (const record of this.#latest.values()) if (record.tick >= tick) items.push(record.item);
    return items;
  }
}
