import { type Integration, Routine } from '@keytracker/core';
import type { PostgresRules, SequenceStep } from '@keytracker/registry';
import { RULE_LIMITS } from '../limits.js';

const PRUNE_MS = 60_000;
const STEPS_BETWEEN_PRUNES = 5_000;
const RETRY_MS = 250;
const MOST_UNSENT = 10_000;

/** One process's part in the sequences that the registry follows. */
export class SequenceProgress {
  readonly #registry: PostgresRules;
  readonly #client: Integration;
  readonly #pruner = new Routine(() => this.#prune());
  readonly #retrier = new Routine(() => this.#retry());
  /** The steps of each request that the registry did not take, oldest first. */
  readonly #unsent: (readonly SequenceStep[])[] = [];
  #unsentCount = 0;
  #sincePrune = 0;

  constructor(registry: PostgresRules, client: Integration) {
    this.#registry = registry;
    this.#client = client;
  }

  /** Whether each of a request's steps came in its turn. Where the registry cannot say, it may have. Never rejects. */
  async take(steps: readonly SequenceStep[]): Promise<boolean[]> {
    // Behind steps that are still unsent, these would seem out of turn.
    const taken = this.#unsent.length === 0 ? await this.#send(steps) : undefined;
    if (taken === undefined) this.#keep(steps.filter(({ leaves }) => leaves !== undefined));
    return taken ?? steps.map(() => true);
  }

  async stop(): Promise<void> {
    if (this.#unsent.length > 0) await this.#retrier.run();
    await Promise.all([this.#pruner.stop(), this.#retrier.stop()]);
  }

  async #send(steps: readonly SequenceStep[]): Promise<boolean[] | undefined> {
    try {
      const taken = await this.#registry.takeSteps(steps);
      if ((this.#sincePrune += steps.length) >= STEPS_BETWEEN_PRUNES) void this.#pruner.run();
      else this.#pruner.plan(PRUNE_MS);
      return taken;
    } catch (error) {
      this.#client.emit({ type: 'registry-error', operation: 'following a sequence', error });
      return undefined;
    }
  }

  #keep(steps: readonly SequenceStep[]): void {
    if (steps.length === 0) return;
    if (this.#unsentCount + steps.length > MOST_UNSENT) {
      return this.#client.emit({
        type: 'warning',
        message: 'steps of sequences are lost: too many wait for the registry',
      });
    }
    this.#unsent.push(steps);
    this.#unsentCount += steps.length;
    this.#retrier.plan(RETRY_MS);
  }

  async #retry(): Promise<number | undefined> {
    while (this.#unsent[0] !== undefined) {
      if ((await this.#send(this.#unsent[0])) === undefined) return RETRY_MS;
      this.#unsentCount -= this.#unsent.shift()!.length;
    }
    return undefined;
  }

  async #prune(): Promise<undefined> {
    this.#sincePrune = 0;
    await this.#registry.pruneMarks(RULE_LIMITS.sequenceMarks).catch((error: unknown) => {
      this.#client.emit({ type: 'registry-error', operation: 'pruning sequences', error });
    });
  }
}
