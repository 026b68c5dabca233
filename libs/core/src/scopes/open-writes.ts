/** The open transactions that have written for one scope to a database that is tracked from SQL. */
export class OpenWrites {
  readonly #enclosing: OpenWrites | undefined;
  #own = 0;
  #within = 0;

  constructor(enclosing?: OpenWrites) {
    this.#enclosing = enclosing;
  }

  /** Whether the scope's code may be in one. A transaction is handed into the scopes that it opens, and out of them. */
  get areInReach(): boolean {
    return this.#within > 0 || this.#isInOne;
  }

  count(change: 1 | -1): void {
    this.#own += change;
    for (let outer = this.#enclosing; outer !== undefined; outer = outer.#enclosing) outer.#within += change;
  }

  get #isInOne(): boolean {
    return this.#own > 0 || (this.#enclosing !== undefined && this.#enclosing.#isInOne);
  }
}
