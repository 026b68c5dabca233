import type { Row } from '../run/bench.js';
import { invalidate, latency } from './invalidations.js';
import { nestHit, nestPlain } from './nest.js';
import { fill, frozen, memory, patterns, redis } from './reads.js';
import { stale } from './stale.js';

export const ROWS: readonly Row[] = [
  memory,
  frozen,
  redis,
  fill,
  nestHit,
  nestPlain,
  invalidate,
  latency,
  patterns,
  stale,
];
