import { checkOptionNames, integrationOf, type KeyTracker } from '@keytracker/core';
import { type MeterProvider, metrics, trace, type TracerProvider } from '@opentelemetry/api';
import { observeMetrics } from './metrics.js';
import { traceWork } from './spans.js';

export interface InstrumentOptions {
  /** Default: the global one. */
  tracerProvider?: TracerProvider;
  /** Default: the global one, which must be registered by now. */
  meterProvider?: MeterProvider;
  /** Puts keys and trackers' arguments on spans. They may be personal data, so the default is `false`. */
  recordKeys?: boolean;
}

/** Reports a client's metrics and spans, until the returned function is called or the client closes. */
export function instrument(cache: KeyTracker, options: InstrumentOptions = {}): () => void {
  checkOptionNames(options, ['tracerProvider', 'meterProvider', 'recordKeys'], 'instrument');
  const { tracerProvider = trace, meterProvider = metrics, recordKeys = false } = options;
  const stops = [
    ...observeMetrics(cache, meterProvider.getMeter('keytracker')),
    ...traceWork(cache, tracerProvider.getTracer('keytracker'), recordKeys),
  ];
  const stop = (): void => stops.splice(0).forEach((undo) => undo());
  integrationOf(cache).onClose(async () => stop());
  return stop;
}
