const CAPACITY = 50_000;

interface Step<Item> {
  readonly identity: string;
  readonly item: Item;
  readonly tick: number;
}

/** What a frame has seen, and at which tick of its scope. Bounded, so that a scope may live for ever. */
export class Trail<Item> {
  readonly #latest = new Map<string, Step<Item>>();
  #recent: Step<Item>[] = [];
  #forgottenThrough = 0;
  #overflowed = false;

  /** `tick` never falls. Items with the same `identity` are interchangeable. */
  add(identity: string, item: Item, tick: number): void {
    const known = this.#latest.get(identity);
    if (known?.tick === tick) return;
    const step = { identity, item, tick };
    if (known !== undefined || this.#latest.size < CAPACITY) this.#latest.set(identity, step);
    else this.#overflowed = true;
    if (tick > 0 && this.#recent.push(step) > CAPACITY) {
      this.#forgottenThrough = this.#recent[CAPACITY / 2 - 1]!.tick;
      this.#recent = this.#recent.slice(CAPACITY / 2);
    }
  }

  find(identity: string): Item | undefined {
    return this.#latest.get(identity)?.item;
  }

  /** The items added at `tick` or later, each once; `undefined` where they were too many to remember. */
  since(tick: number): Item[] | undefined {
    if (tick > this.#forgottenThrough) {
      const steps = this.#recent.slice(this.#recent.findLastIndex((step) => step.tick < tick) + 1);
      return [...new Map(steps.map((step) => [step.identity, step.item])).values()];
    }
    if (this.#overflowed) return undefined;
    const items: Item[] = [];
    for (const step of this.#latest.values()) if (step.tick >= tick) items.push(step.item);
    return items;
  }
}
