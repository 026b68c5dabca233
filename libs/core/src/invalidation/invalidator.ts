import type { InvalidateOptions, Invalidation } from '../api/invalidation-options.js';
import type { Engine } from '../engine.js';
import { ClosedError, DeliveryTimeoutError } from '../errors.js';
import { labelOf } from '../log/target.js';
import type { InvalidationRequest, OutboxTicket } from '../ports/outbox.js';
import { currentFrame } from '../scope/current.js';
import { toMilliseconds } from '../support/duration.js';
import { performance, sleep } from '../support/time.js';
import { atMost } from '../support/waiting.js';

const DELIVERY_TIMEOUT = '30s';
const LONGEST_PAUSE_MS = 100;

/** Carries out a caller's invalidation, directly or through its transaction, and gives the receipt. */
export class Invalidator {
  readonly #engine: Engine;
  readonly #underWay = new Set<Promise<unknown>>();
  #closed = false;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  async invalidate(request: InvalidationRequest, options: InvalidateOptions): Promise<Invalidation> {
    this.#checkOpen();
    const { transaction, wait } = options;
    const { reporter, wrappers } = this.#engine;
    const targets = [...new Set(request.targets.map(labelOf))];
    const began = performance.now();
    const work = wrappers.run({ kind: 'invalidate', targets }, () =>
      transaction === undefined ? this.#publish(request, wait !== 'commit') : this.#enlist(request, transaction),
    );
    this.#underWay.add(work);
    let delivered: Awaited<typeof work>;
    try {
      delivered = await work;
    } finally {
      this.#underWay.delete(work);
    }
    reporter.emit({ type: 'invalidation', targets, reason: options.reason, durationMs: performance.now() - began });
    const receipt: Invalidation = {
      delivered: async ({ timeout = DELIVERY_TIMEOUT } = {}) => delivered(toMilliseconds(timeout, 'timeout')),
    };
    return request.schedule ? { scheduleId: request.schedule.id, ...receipt } : receipt;
  }

  /** Refuses new calls, and waits for those under way. */
  async stop(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#underWay);
  }

  async #publish(request: InvalidationRequest, wait: boolean): Promise<(timeout: number) => Promise<boolean>> {
    const { publisher, openClient } = this.#engine;
    const scope = currentFrame()?.scope;
    const publication = await publisher.publish(request);
    for (const { head, moves = [] } of scope === undefined ? [] : publication.commits) {
      for (const { position, previous } of moves) {
        scope!.noteOwnInvalidation(openClient, { epoch: head.epoch, position }, previous);
      }
    }
    if (wait) await publication.confirmed();
    return async (timeout) => {
      let confirmed = false;
      await atMost(
        timeout,
        publication.confirmed().then(() => (confirmed = true)),
      );
      if (confirmed) return true;
      throw new DeliveryTimeoutError(`Some process has not confirmed the invalidation within ${timeout} ms`);
    };
  }

  async #enlist(
    request: InvalidationRequest,
    transaction: NonNullable<InvalidateOptions['transaction']>,
  ): Promise<(timeout: number) => Promise<boolean>> {
    const ticket = await this.#engine.outboxes.write(transaction, request);
    return (timeout) => this.#awaitDelivery(ticket, timeout);
  }

  async #awaitDelivery(ticket: OutboxTicket, timeout: number): Promise<boolean> {
    const deadline = performance.now() + timeout;
    for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
      this.#checkOpen();
      const state = await ticket.state();
      if (state === 'rolled-back') return false;
      if (state === 'delivered') return true;
      const left = deadline - performance.now();
      if (left <= 0) {
        throw new DeliveryTimeoutError(
          state === 'open'
            ? `The invalidation's transaction is still open after ${timeout} ms: await delivered() after the commit`
            : `The invalidation is committed to the outbox, but not delivered after ${timeout} ms. It is still retried`,
        );
      }
      if (state === 'pending') await atMost(left, this.#engine.relays.get(ticket.outbox)!.run());
      await sleep(Math.min(pause, left));
    }
  }

  #checkOpen(): void {
    if (this.#closed) throw new ClosedError('The keytracker client is closed');
  }
}
