import { describe, type Integration, type KeyTracker, messageOf, RegistryUnavailableError } from '@keytracker/core';
import { type Concern, type Hit, hitsOf } from '../matching/hits.js';
import type { RequestView } from '../matching/request-view.js';
import type { RuleTarget } from '../rule.js';
import type { SequenceProgress } from './sequence-progress.js';

export interface FiringParts {
  readonly cache: KeyTracker;
  readonly client: Integration;
  readonly sequences: SequenceProgress;
}

/** What the rules do about one request. */
export interface Firing {
  readonly readsBody: boolean;
  /** Invalidates all that the request makes obsolete, each time that it is called. Never rejects. */
  fire(): Promise<void>;
}

export class RuleFiring implements Firing {
  readonly #parts: FiringParts;
  readonly #request: RequestView;
  readonly #concerns: readonly Concern[];
  /** Whether each step came in its turn. The registry is asked once, or one request would count as two. */
  readonly #turns = new Map<string, Promise<boolean>>();
  /** All that has matched so far, since a handler may change the body. */
  readonly #targets = new Map<string, { rule: string; target: RuleTarget }>();

  constructor(parts: FiringParts, request: RequestView, concerns: readonly Concern[]) {
    this.#parts = parts;
    this.#request = request;
    this.#concerns = concerns;
  }

  get readsBody(): boolean {
    return this.#concerns.some(({ rule, index }) => rule.sources[index]!.readsBody);
  }

  async fire(): Promise<void> {
    this.#request.renew();
    const hits = this.#concerns.flatMap((concern) => this.#hitsOf(concern));
    const inTurn = await this.#takeSteps(hits);
    for (const { rule, targets } of hits.filter((_, index) => inTurn[index])) {
      for (const target of targets) this.#targets.set(JSON.stringify(target), { rule: rule.name, target });
    }
    // In a scope of its own: the request's would take these for its own invalidations, and keep what it writes later.
    await this.#parts.cache.run(() =>
      Promise.all([...this.#targets.values()].map(({ rule, target }) => this.#invalidate(rule, target))),
    );
  }

  #hitsOf(concern: Concern): Hit[] {
    try {
      const hits = hitsOf(concern, this.#request);
      const [problem] = hits.flatMap(({ problems }) => problems);
      if (problem !== undefined) this.#report(concern.rule.name, problem);
      return hits;
    } catch (error) {
      this.#report(concern.rule.name, `the request cannot be read: ${describe(messageOf(error))}`);
      return [];
    }
  }

  #takeSteps(hits: readonly Hit[]): Promise<boolean[]> {
    const steps = new Map(hits.flatMap(({ step }) => (step ? [[JSON.stringify(step), step] as const] : [])));
    const fresh = [...steps].filter(([id]) => !this.#turns.has(id));
    if (fresh.length > 0) {
      const taken = this.#parts.sequences.take(fresh.map(([, step]) => step));
      for (const [index, [id]] of fresh.entries()) {
        const inTurn = taken.then((all) => all[index]!);
        this.#turns.set(id, inTurn);
      }
    }
    return Promise.all(hits.map(async ({ step }) => step === undefined || this.#turns.get(JSON.stringify(step))!));
  }

  async #invalidate(rule: string, target: RuleTarget): Promise<void> {
    const reason = `rule ${rule}`;
    try {
      await this.#parts.client.invalidate(
        'tracker' in target ? { ...target, trackerId: target.tracker, reason } : { ...target, reason },
      );
    } catch (error) {
      const outcome = error instanceof RegistryUnavailableError ? 'will be retried' : 'is lost';
      this.#report(rule, `an invalidation ${outcome}: ${messageOf(error)}`);
    }
  }

  /** `problem` holds no request data, so that the log keeps one line for all its repeats. */
  #report(rule: string, problem: string): void {
    this.#parts.client.emit({ type: 'warning', message: `rule ${describe(rule)}: ${problem}` });
  }
}
