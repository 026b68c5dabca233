import type { Entry } from '../entries/entry.js';
import type { Events } from '../events/reporter.js';
import { Routine } from '../support/routine.js';
import { atMost } from '../support/waiting.js';
import type { LogRegistry } from './log-registry.js';
import type { LogView, Verdict } from './log-view.js';
import { RowIndex } from './row-index.js';

const MOST_SUBJECTS = 5000;
const MOST_WAITING = 20_000;
/** How long a read waits for the answer before it counts as a miss. */
const PATIENCE_MS = 1000;

interface CheckerParts {
  readonly registry: Pick<LogRegistry, 'lookUp'>;
  readonly view: Pick<LogView, 'judgeWith'>;
  readonly reporter: Events;
}

/** Asks the registry, in batches, about entries that are older than the window. */
export class OldEntryChecker {
  readonly #parts: CheckerParts;
  readonly #routine = new Routine(() => this.#checkBatch());
  readonly #waiting: { entry: Entry; answer: (verdict: Verdict) => void }[] = [];

  constructor(parts: CheckerParts) {
    this.#parts = parts;
  }

  /** `'unknown'` where the registry gave no answer in time. */
  async check(entry: Entry): Promise<Verdict> {
    if (this.#waiting.length >= MOST_WAITING || this.#routine.stopped) return 'unknown';
    const answered = new Promise<Verdict>((answer) => this.#waiting.push({ entry, answer }));
    void this.#routine.run();
    return (await atMost(PATIENCE_MS, answered)) ?? 'unknown';
  }

  stop(): Promise<void> {
    for (const { answer } of this.#waiting.splice(0)) answer('unknown');
    return this.#routine.stop();
  }

  async #checkBatch(): Promise<undefined> {
    const { registry, view, reporter } = this.#parts;
    const subjects: string[] = [];
    let count = 0;
    while (count < this.#waiting.length && subjects.length < MOST_SUBJECTS) {
      subjects.push(...subjectsOf(this.#waiting[count++]!.entry));
    }
    const batch = this.#waiting.splice(0, count);
    if (batch.length === 0) return;
    try {
      const lookup = await registry.lookUp(subjects, Math.min(...batch.map(({ entry }) => entry.position)));
      const rows = new RowIndex(lookup.rows);
      for (const { entry, answer } of batch) answer(view.judgeWith(entry, lookup, rows));
    } catch (error) {
      reporter.emit({ type: 'registry-error', operation: 'checking old entries', error });
      for (const { answer } of [...batch, ...this.#waiting.splice(0)]) answer('unknown');
    }
    if (this.#waiting.length > 0) void this.#routine.run();
  }
}

function subjectsOf({ key, cohort, links, sources }: Entry): string[] {
  const known = sources === 'many' ? { keys: [], links: [] } : sources;
  return [key, ...cohort, ...known.keys, ...links, ...known.links];
}
