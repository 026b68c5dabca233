import type { Stamp } from '../entries/stamp.js';
import type { Commit } from '../log/log-registry.js';
import type { LogRow } from '../log/target.js';

/** One process's bid to consume a subscription. */
export interface Consumer {
  readonly name: string;
  readonly id: string;
  /** How long a claim lasts, in milliseconds. */
  readonly term: number;
}

/** What a subscription has yet to handle, from one snapshot. `head` is its place once that is done. */
export interface Backlog extends Commit {
  /** The log no longer tells what came after the subscription's place, or it has none. */
  readonly lost: boolean;
  readonly rows: readonly LogRow[];
}

/** The places of the subscriptions. A claim is a row with an end, so no session holds anything. */
export interface SubscriptionRegistry {
  /** Takes or renews the claim. `undefined` where another consumer has it. */
  claim(consumer: Consumer, apps: readonly string[] | undefined, most: number): Promise<Backlog | undefined>;
  /** Renews the claim, and moves the place to `handled` if given. `false` where another consumer has taken over. */
  keep(consumer: Consumer, handled?: Stamp): Promise<boolean>;
  release(consumer: Consumer): Promise<void>;
}
