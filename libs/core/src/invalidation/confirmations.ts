import type { Commit, Latecomer, LogRegistry, Progress } from '../log/log-registry.js';
import type { Route } from '../log/route.js';
import { Routine } from '../support/routine.js';
import { clearTimeout, performance, setTimeout } from '../support/time.js';
import { deferred } from '../support/waiting.js';

/** Allows for a clock that runs up to 1% faster than the registry's. */
const RATE_MARGIN = 1.01;
const LONGEST_PAUSE_MS = 100;
/** Past a poll, for a process that gets no notifications. */
export const LATE_AFTER_MS = 400;

/** The members of a route have to reach a position. */
export interface Need {
  readonly route: Route;
  readonly position: number;
}

interface Waiter {
  readonly epoch: string;
  needs: readonly Need[];
  readonly since: number;
  readonly late: Map<string, Latecomer>;
  readonly finish: () => void;
}

/** Waits until the other processes that a commit concerns have applied it or lost their leases. Waiters share one poll. */
export class Confirmations {
  readonly #registry: Pick<LogRegistry, 'progress'>;
  readonly #waiters = new Set<Waiter>();
  readonly #routine = new Routine(() => this.#poll());

  constructor(registry: Pick<LogRegistry, 'progress'>) {
    this.#registry = registry;
  }

  /**
   * Gives those that kept it waiting, and never rejects. A lease granted after the commit comes with the commit applied,
   * and those granted before it run out, so waiting for the longest is enough even where the registry has stopped answering.
   */
  wait({ head, longestLease }: Commit, needs: readonly Need[]): Promise<Latecomer[]> {
    const { promise, resolve } = deferred<Latecomer[]>();
    const finish = (): void => {
      clearTimeout(deadline);
      this.#waiters.delete(waiter);
      resolve([...waiter.late.values()]);
    };
    const waiter: Waiter = { epoch: head.epoch, needs, since: performance.now(), late: new Map(), finish };
    const patience = longestLease * RATE_MARGIN;
    // A timer counts from the start of the event loop's turn, so it can fire early.
    const expire = (): void => {
      const left = waiter.since + patience - performance.now();
      if (left > 0) deadline = setTimeout(expire, left);
      else finish();
    };
    let deadline = setTimeout(expire, patience);
    this.#waiters.add(waiter);
    void this.#routine.run();
    return promise;
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  /** Ends every wait unconfirmed, for an owner that will no longer act on them. */
  abandon(): void {
    for (const { finish } of this.#waiters) finish();
  }

  async #poll(): Promise<number | undefined> {
    // Only those who committed before the question was sent: an answer from before a commit says nothing of it.
    const asking = [...this.#waiters];
    if (asking.length === 0) return undefined;
    const lateSince = performance.now() - LATE_AFTER_MS;
    const routes = routesOf(asking, lateSince);
    const progress = await this.#registry.progress(routes).catch(() => undefined);
    const reached = new Map(routes.map(({ id }, index) => [id, progress?.routes[index]]));
    let youngest = -Infinity;
    for (const waiter of asking) {
      if (progress?.epoch === waiter.epoch) advance(waiter, reached, waiter.since < lateSince);
      if (waiter.needs.length === 0) waiter.finish();
      else youngest = Math.max(youngest, waiter.since);
    }
    if (this.#waiters.size === 0) return undefined;
    return progress === undefined ? LONGEST_PAUSE_MS : Math.min((performance.now() - youngest) / 4, LONGEST_PAUSE_MS);
  }
}

/** One need for each route: the last position among its items. */
export function needsOf(items: Iterable<Need>): Need[] {
  const needs = new Map<string, Need>();
  for (const need of items)
    if (need.position > (needs.get(need.route.id)?.position ?? -1)) needs.set(need.route.id, need);
  return [...needs.values()];
}

function routesOf(waiters: readonly Waiter[], lateSince: number): (Route & { behind?: number })[] {
  const routes = new Map<string, Route & { behind?: number }>();
  for (const { needs, since } of waiters) {
    for (const { route, position } of needs) {
      if (since < lateSince) routes.set(route.id, { ...route, behind: position });
      else if (!routes.has(route.id)) routes.set(route.id, route);
    }
  }
  return [...routes.values()];
}

function advance(waiter: Waiter, reached: Map<string, Progress['routes'][number] | undefined>, isLate: boolean): void {
  waiter.needs = waiter.needs.filter(({ route, position }) => reached.get(route.id)!.position < position);
  for (const { route, position } of isLate ? waiter.needs : []) {
    for (const one of reached.get(route.id)!.late) {
      if (one.position < position) waiter.late.set(`${one.app} ${one.host} ${one.pid}`, one);
    }
  }
}
