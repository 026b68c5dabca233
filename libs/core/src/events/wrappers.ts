export type Work =
  | { readonly kind: 'fill'; readonly cache: string; readonly key: string }
  | { readonly kind: 'invalidate'; readonly targets: readonly string[] };

/** Calls `run` once, at once, and gives its result. */
export type Wrapper = <T>(work: Work, run: () => Promise<T>) => Promise<T>;

/** Lets a tracer run fills and invalidations inside its own context, which an event after the fact cannot. */
export class Wrappers {
  readonly #wrappers = new Set<Wrapper>();

  add(wrapper: Wrapper): () => void {
    this.#wrappers.add(wrapper);
    return () => void this.#wrappers.delete(wrapper);
  }

  run<T>(work: Work, run: () => Promise<T>): Promise<T> {
    let wrapped = run;
    for (const wrapper of this.#wrappers) {
      const inner = wrapped;
      wrapped = () => wrapper(work, inner);
    }
    return wrapped();
  }
}
