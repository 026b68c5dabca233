import { integrationOf, type KeyTracker, type Work } from '@keytracker/core';
import { type Attributes, SpanStatusCode, trace, type Tracer } from '@opentelemetry/api';

const MOST_TARGETS = 20;

/** Fills and invalidations become spans. Reads are too quick for that, and become events. Gives what undoes it. */
export function traceWork(cache: KeyTracker, tracer: Tracer, recordKeys: boolean): (() => void)[] {
  const about = ({ cache: name, key }: { cache: string; key: string }): Attributes => ({
    ...(name !== '' && { 'keytracker.cache': name }),
    ...(recordKeys && { 'keytracker.key': key }),
  });
  const attributesOf = (work: Work): Attributes =>
    work.kind === 'fill'
      ? about(work)
      : {
          'keytracker.target_count': work.targets.length,
          ...(recordKeys && { 'keytracker.targets': work.targets.slice(0, MOST_TARGETS) }),
        };
  return [
    integrationOf(cache).around((work, run) => {
      const attributes = { 'keytracker.app': cache.app, ...attributesOf(work) };
      return tracer.startActiveSpan(`keytracker.${work.kind}`, { attributes }, async (span) => {
        try {
          return await run();
        } catch (error) {
          // Not its message, which may name the key.
          span.setAttribute('error.type', String((error as Partial<Error> | undefined)?.name ?? '_OTHER'));
          span.setStatus({ code: SpanStatusCode.ERROR });
          throw error;
        } finally {
          span.end();
        }
      });
    }),
    cache.on(
      'hit',
      (hit) => void trace.getActiveSpan()?.addEvent('keytracker.hit', { ...about(hit), stale: hit.stale }),
    ),
    cache.on(
      'miss',
      (miss) => void trace.getActiveSpan()?.addEvent('keytracker.miss', { ...about(miss), cause: miss.cause }),
    ),
  ];
}
