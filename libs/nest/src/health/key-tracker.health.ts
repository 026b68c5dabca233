import { integrationOf } from '@keytracker/core';
import { Inject, Injectable } from '@nestjs/common';
import { KeyTracker } from 'keytracker';

/** For `HealthCheckService.check` of @nestjs/terminus. It is down while the process holds no lease. */
@Injectable()
export class KeyTrackerHealthIndicator {
  readonly #cache: KeyTracker;

  constructor(@Inject(KeyTracker) cache: KeyTracker) {
    this.#cache = cache;
  }

  async isHealthy<const Key extends string>(
    key: Key,
  ): Promise<Record<Key, { status: 'up' | 'down'; lagMs: number | null; undeliveredInvalidations: number }>> {
    const status = (await integrationOf(this.#cache).holdsLease()) ? 'up' : 'down';
    const { lagMs, undeliveredInvalidations } = this.#cache.stats();
    const details = { status, lagMs: lagMs === Infinity ? null : Math.round(lagMs), undeliveredInvalidations } as const;
    return { [key]: details } as Record<Key, typeof details>;
  }
}
