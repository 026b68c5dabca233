import type { FillContext } from '../api/cache-options.js';

interface Controls {
  readonly signal: AbortSignal;
  skipped: boolean;
}

/** Most fills never ask for their signal, which costs more to make than all else here. */
export class LazyContext implements FillContext {
  /** An own property, so that a spread of the context has it too. */
  static readonly #SIGNAL: PropertyDescriptor = {
    enumerable: true,
    get(this: LazyContext): AbortSignal {
      return this.#fill.signal;
    },
  };
  declare readonly signal: AbortSignal;
  readonly #fill: Controls;
  readonly skip = (): void => void (this.#fill.skipped = true);

  constructor(fill: Controls) {
    this.#fill = fill;
    Object.defineProperty(this, 'signal', LazyContext.#SIGNAL);
  }
}
