import { createKeyTracker, type KeyTracker, type KeyTrackerOptions } from 'keytracker';
import { APP, type Place } from '../workload.js';
import { until } from './timing.js';

/** A client that holds its lease, with every option at its default but those given. */
export async function connect(
  { registry, schema, lease, registryTimeout }: Place,
  options: Partial<KeyTrackerOptions> = {},
): Promise<KeyTracker> {
  const cache = await createKeyTracker({
    app: APP,
    registry,
    schema,
    lease,
    registryTimeout,
    requireRegistry: true,
    ...options,
  });
  await until('a lease', () => cache.stats().lease.held);
  return cache;
}
