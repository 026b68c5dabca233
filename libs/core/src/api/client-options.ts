import type { Duration } from '../support/duration.js';
import type { Policy } from './cache-options.js';
import type { Logger } from './events.js';
import type { TrackerCollection } from './tracker.js';

/** The options of `createKeyTracker` that do not name a server. */
export interface ClientOptions {
  /** Entries belong to an app; trackers to the organization. */
  app: string;
  /** Published to the registry's catalog. */
  trackers?: TrackerCollection;
  /** Names this version of the app, such as its commit. It is never served what another release cached. */
  release?: string;
  /**
   * How long a process may serve hits without hearing from the registry, and the longest wait for it. The registry grants
   * no more than its maximum. Default: `'3s'`.
   */
  lease?: Duration;
  /** How often to read the log when no notification comes. Default: a third of the lease, at most `'250ms'`, and less often while idle. */
  pollInterval?: Duration;
  /** The default `ttl` of a write. Default: `maxTtl`. */
  ttl?: Duration;
  /** No entry lives longer, grace included. Default: `'7d'`. */
  maxTtl?: Duration;
  /** The default `timeout` of a fill. Default: `'30s'`. */
  fillTimeout?: Duration;
  /** Gives the promise up: keeps serving hits for this long after the lease was lost. */
  serveStaleFor?: Duration;
  policies?: readonly Policy[];
  /** The share of `getOrSet` hits, from 0 to 1, to compare with the origin in the background. Default: 0. */
  verify?: number;
  /** The source of chance for `refreshProbability` and `verify`. Default: `Math.random`. */
  random?: () => number;
  /** How many log rows the process keeps in memory. Default: 50,000. */
  windowSize?: number;
  /** How many entries may wait for their links to be written. Default: 50,000. */
  linkQueueSize?: number;
  /** How often to remove dead entries and prune the registry. Default: `'1s'`, and less often while idle. */
  sweepInterval?: Duration;
  /** Where problems are logged. Default: `console`. `false` for nowhere. */
  logger?: Logger | false;
}
