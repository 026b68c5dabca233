import type { KeyTracker, Stats } from '@keytracker/core';
import type { BatchObservableCallback, Meter } from '@opentelemetry/api';

interface Reading {
  readonly name: string;
  readonly kind: 'counter' | 'gauge';
  readonly unit: string;
  readonly description: string;
  /** One number, or one for each cause. */
  read(stats: Stats): number | Record<string, number>;
}

function reading(kind: Reading['kind']) {
  return (name: string, unit: string, description: string, read: Reading['read']): Reading => ({
    name: `keytracker.${name}`,
    kind,
    unit,
    description,
    read,
  });
}
const counter = reading('counter');
const gauge = reading('gauge');

const READINGS: readonly Reading[] = [
  counter('hits', '{read}', 'Reads served from the cache', (stats) => stats.hits),
  counter('stale_hits', '{read}', 'Hits served under grace or serveStaleFor', (stats) => stats.staleHits),
  counter('misses', '{read}', 'Reads that went to the origin', (stats) => stats.misses),
  counter('writes', '{entry}', 'Entries stored', (stats) => stats.writes),
  counter('refused_writes', '{entry}', 'Entries not stored', (stats) => stats.refusedWrites),
  counter('invalidations', '{call}', 'Invalidations made by this process', (stats) => stats.invalidations),
  counter('drifts', '{entry}', 'Entries that changed without an invalidation', (stats) => stats.drifts),
  counter('store_errors', '{error}', 'Failed calls to stores', (stats) => stats.storeErrors),
  counter('dropped_links', '{entry}', 'Entries whose links were not written', (stats) => stats.droppedLinks),
  gauge('lease.held', '1', 'Whether the process may serve hits', (stats) => Number(stats.lease.held)),
  gauge('lag', 's', 'Time since the log was last read to its end', (stats) => stats.lagMs / 1000),
  gauge('queued_links', '{entry}', 'Entries whose links wait to be written', (stats) => stats.queuedLinks),
  gauge('undelivered', '{target}', 'Invalidations being retried', (stats) => stats.undeliveredInvalidations),
];

/** Reads the client's own counters when metrics are collected, so a hit pays nothing. Gives what undoes it. */
export function observeMetrics(cache: KeyTracker, meter: Meter): (() => void)[] {
  const labels = { 'keytracker.app': cache.app };
  const instruments = READINGS.map(({ name, kind, unit, description }) =>
    kind === 'counter'
      ? meter.createObservableCounter(name, { unit, description })
      : meter.createObservableGauge(name, { unit, description }),
  );
  const observe: BatchObservableCallback = (result) => {
    const stats = cache.stats();
    instruments.forEach((instrument, index) => {
      const value = READINGS[index]!.read(stats);
      if (typeof value !== 'number') {
        for (const [cause, count] of Object.entries(value)) result.observe(instrument, count, { ...labels, cause });
      } else if (Number.isFinite(value)) {
        result.observe(instrument, value, labels);
      }
    });
  };
  meter.addBatchObservableCallback(observe, instruments);
  const durations = meter.createHistogram('keytracker.invalidation.duration', {
    unit: 's',
    description: 'How long an invalidation took, its wait included',
    advice: { explicitBucketBoundaries: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10] },
  });
  const heldUp = meter.createCounter('keytracker.invalidation.held_up', {
    unit: 's',
    description: 'Time that invalidations waited for a process that was late',
  });
  return [
    cache.on('held-up', ({ by, durationMs }) =>
      heldUp.add(durationMs / 1000, {
        ...labels,
        'keytracker.held_by.app': by.app,
        'keytracker.held_by.host': by.host,
      }),
    ),
    () => meter.removeBatchObservableCallback(observe, instruments),
    cache.on('invalidation', ({ durationMs }) => durations.record(durationMs / 1000, labels)),
  ];
}
