import type { InvalidateOptions, Invalidation } from '../api/invalidation-options.js';
import type { Events } from '../events/reporter.js';
import type { Wrappers } from '../events/wrappers.js';
import type { Follower } from '../log/follower.js';
import type { Clock } from '../log/registry-clock.js';
import { labelOf } from '../log/target.js';
import { currentFrame, enterFrame } from '../scopes/current.js';
import type { Ending } from '../scopes/ending.js';
import { Frame } from '../scopes/frame.js';
import type { OpenClient } from '../scopes/open-client.js';
import { OwnRows } from '../scopes/own-rows.js';
import { toMilliseconds } from '../support/duration.js';
import { ClosedError, DeliveryTimeoutError } from '../support/errors.js';
import { outsideScope } from '../support/process-state.js';
import { performance, sleep } from '../support/time.js';
import { atMost } from '../support/waiting.js';
import type { OpenTransactions } from '../writing/open-transactions.js';
import { noteUncommitted } from '../writing/uncommitted.js';
import type { OutboxRelay } from './outbox-relay.js';
import type { InvalidationRequest, Outbox, Outboxes, OutboxTicket } from './outbox.js';
import type { Publisher } from './publisher.js';
import { coveringChanges } from './rollback.js';

const DELIVERY_TIMEOUT = '30s';
const LONGEST_PAUSE_MS = 100;
/** The scope's caller may hold the connection that the question needs. */
const STATE_PATIENCE_MS = 100;
const NO_TRANSACTION =
  'invalidate() was given a transaction that is no transaction, such as a pool or a root Kysely, so it did not wait ' +
  'for any commit. It is repeated when its scope ends. Pass the client on which BEGIN ran, or the Transaction';

interface InvalidatorParts {
  readonly openClient: OpenClient;
  readonly publisher: Pick<Publisher, 'publish'>;
  readonly outboxes: Pick<Outboxes, 'write'>;
  readonly relays: ReadonlyMap<Outbox, Pick<OutboxRelay, 'run'>>;
  readonly follower: Pick<Follower, 'stayAlert'>;
  readonly transactions: Pick<OpenTransactions, 'note'>;
  readonly clock: Clock;
  readonly wrappers: Pick<Wrappers, 'run'>;
  readonly reporter: Events;
}

/** Carries out a caller's invalidation, directly or through its transaction, and gives the receipt. */
export class Invalidator {
  readonly #parts: InvalidatorParts;
  readonly #underWay = new Set<Promise<unknown>>();
  #closed = false;
  #watched = 0;

  constructor(parts: InvalidatorParts) {
    this.#parts = parts;
  }

  /** It is sent once `after` has resolved. */
  async invalidate(
    request: InvalidationRequest,
    options: InvalidateOptions,
    after?: Promise<unknown>,
  ): Promise<Invalidation> {
    this.#checkOpen();
    const { transaction, wait } = options;
    const { reporter, wrappers } = this.#parts;
    const targets = [...new Set(request.targets.map(labelOf))];
    const began = performance.now();
    const frame = transaction === undefined ? enterOwnFrame() : currentFrame();
    const work = wrappers.run({ kind: 'invalidate', targets }, () =>
      transaction === undefined
        ? this.#publish(request, wait !== 'commit', frame, after)
        : this.#enlist(request, transaction, frame),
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

  async #publish(
    request: InvalidationRequest,
    wait: boolean,
    frame?: Frame,
    after?: Promise<unknown>,
  ): Promise<(timeout: number) => Promise<boolean>> {
    const { publisher, openClient } = this.#parts;
    const began = frame?.scope.stampOf(openClient);
    if (after !== undefined) await after;
    const publication = await publisher.publish(request);
    for (const { head, moves } of began === undefined ? [] : publication.commits) {
      for (const { position, previous } of moves)
        frame!.ownRows!.note(began!, { epoch: head.epoch, position }, previous);
    }
    if (wait) await publication.confirmed();
    return async (timeout) => {
      const confirmed = publication.confirmed().then(() => true);
      if (await atMost(timeout, confirmed)) return true;
      throw new DeliveryTimeoutError(`Some process has not confirmed the invalidation within ${timeout} ms`);
    };
  }

  async #enlist(
    request: InvalidationRequest,
    transaction: NonNullable<InvalidateOptions['transaction']>,
    frame: Frame | undefined,
  ): Promise<(timeout: number) => Promise<boolean>> {
    const { outboxes, reporter, clock } = this.#parts;
    const changed = coveringChanges(request.targets);
    if (frame !== undefined && !request.schedule) noteUncommitted(frame.scope, changed, clock.now());
    const written = await outboxes.write(transaction, request);
    const isOpen = !written.autocommitted && !request.schedule;
    const state = isOpen && this.#parts.transactions.note(changed, written, () => this.#dropCached(request, written));
    const ticket = state ? { ...written, state } : written;
    // The commit sends no notification.
    this.#parts.follower.stayAlert();
    if (ticket.autocommitted) reporter.warnOnce(NO_TRANSACTION);
    if (!request.schedule) this.#allowForRollback(request, ticket, frame?.scope.ending);
    return (timeout) => this.#awaitDelivery(ticket, timeout);
  }

  /** What the scope has cached may hold the transaction's changes, and must be gone before its caller learns of a rollback. */
  #allowForRollback(request: InvalidationRequest, ticket: OutboxTicket, ending: Ending | undefined): void {
    if (ending === undefined || !(ticket.autocommitted || ending.family.hasWritten)) return;
    // One transaction's commit says nothing of another's.
    const id = ticket.autocommitted ? request.targets.map(({ id }) => id).join() : `#${this.#watched++}`;
    ending.repeat(id, async () => {
      const state = ticket.autocommitted ? undefined : await atMost(STATE_PATIENCE_MS, ticket.state());
      if (state !== 'pending' && state !== 'delivered') await this.#repeat(request, ticket);
    });
  }

  /** Whichever code has asked after the transaction, this is not its own invalidation. */
  #dropCached(request: InvalidationRequest, ticket: OutboxTicket): void {
    void outsideScope(() => this.#repeat(request, ticket));
  }

  async #repeat(request: InvalidationRequest, { autocommitted, beganAt }: OutboxTicket): Promise<void> {
    const since = Math.floor(this.#parts.clock.now() - (performance.now() - beganAt));
    const targets = autocommitted ? request.targets : coveringChanges(request.targets, since);
    await this.invalidate({ targets }, {}).catch((error: unknown) => {
      this.#parts.reporter.emit({ type: 'registry-error', operation: 'repeating an invalidation', error });
    });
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
      if (state === 'pending') await atMost(left, this.#parts.relays.get(ticket.outbox)!.run());
      await sleep(Math.min(pause, left));
    }
  }

  #checkOpen(): void {
    if (this.#closed) throw new ClosedError('The keytracker client is closed');
  }
}

/** Marks the code that goes on from this call, which alone is known to have made the change. Not within a fill. */
function enterOwnFrame(): Frame | undefined {
  const current = currentFrame();
  if (current === undefined || current.fill !== undefined) return undefined;
  const frame = new Frame(current.scope, current.scope.root, undefined);
  frame.ownRows = new OwnRows(current.ownRows);
  enterFrame(frame);
  return frame;
}
