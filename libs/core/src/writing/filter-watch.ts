import type { Tag } from '../entries/tag.js';
import type { Events } from '../events/reporter.js';
import { describe } from '../support/describe.js';
import { outsideScope } from '../support/process-state.js';
import { clearTimeout, setTimeout } from '../support/time.js';
import { nameOf } from '../trackers/tracker-id.js';
import type { Span } from './provenance.js';

/** A request often writes a key that a filter refuses just before the one that it takes. */
const PATIENCE_MS = 500;

/** For development: warns once of each tracker whose filter has refused every key, as it then invalidates nothing. */
export class FilterWatch {
  readonly #reporter: Events;
  /** The trackers that have linked a key, or that were warned of. */
  readonly #settled = new Set<string>();
  readonly #suspects = new Map<string, { timer: NodeJS.Timeout; warn: () => void }>();

  constructor(reporter: Events) {
    this.#reporter = reporter;
  }

  observe(key: string, { frame, tick }: Span): void {
    for (const { id, filter } of frame.tagsSince(tick) ?? []) {
      if (filter === undefined) continue;
      const name = nameOf(id);
      if (this.#settled.has(name)) continue;
      if (filter.matches(key)) this.#settle(name);
      else if (!this.#suspects.has(name)) this.#suspect(name, filter, key);
    }
  }

  /** No more keys will come. */
  close(): void {
    for (const { warn } of this.#suspects.values()) warn();
  }

  #suspect(name: string, filter: NonNullable<Tag['filter']>, key: string): void {
    const warn = (): void => {
      this.#settle(name);
      const message =
        `tracker ${name} was tagged, but its keys ${describe(filter.patterns)} have refused every key so far, ` +
        `such as ${describe(key)}. Invalidating it will not reach them`;
      this.#reporter.emit({ type: 'warning', message });
    };
    this.#suspects.set(name, { warn, timer: outsideScope(() => setTimeout(warn, PATIENCE_MS).unref()) });
  }

  #settle(name: string): void {
    this.#settled.add(name);
    clearTimeout(this.#suspects.get(name)?.timer);
    this.#suspects.delete(name);
  }
}
