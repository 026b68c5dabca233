import type { ClientOptions } from '../api/client-options.js';
import type { Logger } from '../api/events.js';
import type { AnyTracker } from '../api/tracker.js';
import { type Duration, toMilliseconds } from '../support/duration.js';
import { toCount, toName, toProbability } from '../support/options.js';
import { LONGEST_TIMER_MS } from '../support/waiting.js';
import { trackersIn } from '../trackers/definition.js';
import { Policies } from './policies.js';

const SHORTEST_LEASE_MS = 50;
const LONGEST_LEASE_MS = 3_600_000;
const LONGEST_TTL_MS = 3650 * 86_400_000;

export const CLIENT_OPTION_NAMES = [
  'app',
  'trackers',
  'release',
  'lease',
  'pollInterval',
  'ttl',
  'maxTtl',
  'fillTimeout',
  'serveStaleFor',
  'policies',
  'verify',
  'random',
  'windowSize',
  'linkQueueSize',
  'sweepInterval',
  'logger',
] as const satisfies readonly (keyof ClientOptions)[];

/** `ClientOptions`, checked and with their defaults. Durations are milliseconds. */
export interface Settings {
  readonly app: string;
  readonly trackers: readonly AnyTracker[];
  readonly release: string | undefined;
  readonly lease: number;
  readonly pollInterval: number;
  /** An interval that the user has set also holds while the process is idle. */
  readonly alwaysPolls: boolean;
  readonly ttl: number;
  readonly maxTtl: number;
  readonly fillTimeout: number;
  readonly serveStaleFor: number;
  readonly policies: Policies;
  readonly verify: number;
  readonly random: () => number;
  readonly windowSize: number;
  readonly linkQueueSize: number;
  readonly sweepInterval: number;
  readonly alwaysSweeps: boolean;
  readonly logger: Logger | undefined;
}

export function toSettings(options: ClientOptions): Settings {
  const lease = toLease(options.lease ?? '3s');
  const maxTtl = toMilliseconds(options.maxTtl ?? '7d', 'maxTtl');
  if (maxTtl > LONGEST_TTL_MS) throw new TypeError('maxTtl must be at most 3650d');
  const { random = Math.random, logger = console } = options;
  if (typeof random !== 'function') throw new TypeError('random must be a function that returns a number from 0 to 1');
  if (logger !== false && typeof logger?.warn !== 'function') {
    throw new TypeError('logger must have a warn method, or be false');
  }
  return {
    app: toName(options.app, 'app'),
    trackers: trackersIn(options.trackers ?? []),
    release: options.release === undefined ? undefined : toName(options.release, 'release'),
    lease,
    pollInterval: Math.min(toMilliseconds(options.pollInterval ?? 250, 'pollInterval'), lease / 3),
    alwaysPolls: options.pollInterval !== undefined,
    ttl: toMilliseconds(options.ttl ?? maxTtl, 'ttl'),
    maxTtl,
    fillTimeout: toMilliseconds(options.fillTimeout ?? '30s', 'fillTimeout'),
    serveStaleFor: toMilliseconds(options.serveStaleFor ?? 0, 'serveStaleFor', { allowZero: true }),
    policies: new Policies(options.policies ?? []),
    verify: toProbability(options.verify ?? 0, 'verify'),
    random,
    windowSize: toCount(options.windowSize ?? 50_000, 'windowSize'),
    linkQueueSize: toCount(options.linkQueueSize ?? 50_000, 'linkQueueSize'),
    sweepInterval: Math.min(toMilliseconds(options.sweepInterval ?? '1s', 'sweepInterval'), LONGEST_TIMER_MS),
    alwaysSweeps: options.sweepInterval !== undefined,
    logger: logger === false ? undefined : logger,
  };
}

export function toLease(duration: Duration): number {
  const lease = toMilliseconds(duration, 'lease');
  if (lease < SHORTEST_LEASE_MS || lease > LONGEST_LEASE_MS) throw new TypeError('lease must be from 50ms to 1h');
  return lease;
}
