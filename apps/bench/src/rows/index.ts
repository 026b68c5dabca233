import type { Row } from '../run/bench.js';
import { blog, quietBlog } from './blog.js';
import { capacity } from './capacity.js';
import { fleet, members } from './fleets.js';
import { churn, heap, maxBytes } from './heap.js';
import { invalidate, latency } from './invalidations.js';
import { million, startUp } from './large-registry.js';
import { bystander, goodbye, idle, largeSchedule, restart } from './neighbours.js';
import { nestHit, nestPlain } from './nest.js';
import { outbox } from './outbox.js';
import { proxyHit } from './proxy.js';
import { fill, frozen, memory, patterns, redis } from './reads.js';
import { fleetMiss, outage } from './shared-fills.js';
import { sqlRead, sqlUpdate } from './sql.js';
import { stale } from './stale.js';

/** Those that write most come last, so that the disk is quiet for the others. */
export const ROWS: readonly Row[] = [
  memory,
  frozen,
  redis,
  fill,
  nestHit,
  nestPlain,
  proxyHit,
  sqlRead,
  blog,
  quietBlog,
  invalidate,
  latency,
  patterns,
  stale,
  outage,
  fleetMiss,
  bystander,
  goodbye,
  idle,
  restart,
  members,
  fleet,
  largeSchedule,
  capacity,
  outbox,
  sqlUpdate,
  churn,
  heap,
  maxBytes,
  startUp,
  million,
];
