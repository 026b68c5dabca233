import { afterAll, expect, test } from '@jest/globals';
import { context, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { instrument } from 'keytracker/opentelemetry';
import { Book, useOrganization } from '../support/organization.js';

const organization = useOrganization();
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
afterAll(() => context.disable());

class ManualReader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}

async function setUp(options = {}) {
  const cache = await organization.open({ lease: '20s' });
  const [spans, reader] = [new InMemorySpanExporter(), new ManualReader()];
  const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] });
  const stop = instrument(cache, {
    tracerProvider,
    meterProvider: new MeterProvider({ readers: [reader] }),
    ...options,
  });
  const tracer = tracerProvider.getTracer('test');
  await tracer.startActiveSpan('request', async (request) => {
    const load = () => (Book(4711), tracer.startSpan('query').end(), 1);
    for (let read = 0; read < 2; read++) await cache.getOrSet('secret-key', load);
    await cache.getOrSet('secret-failure', () => Promise.reject(new RangeError('secret'))).catch(() => {});
    await Book(4711).invalidate();
    request.end();
  });
  await tracerProvider.forceFlush();
  return { cache, stop, spans: spans.getFinishedSpans(), reader };
}

test('fills and invalidations are spans in the trace of their request, without keys', async () => {
  const { spans } = await setUp();
  const nameOf = (id) => spans.find((span) => span.spanContext().spanId === id)?.name;
  expect(spans.map((span) => [span.name, nameOf(span.parentSpanContext?.spanId), span.status.code])).toEqual([
    ['query', 'keytracker.fill', SpanStatusCode.UNSET],
    ['keytracker.fill', 'request', SpanStatusCode.UNSET],
    ['keytracker.fill', 'request', SpanStatusCode.ERROR],
    ['keytracker.invalidate', 'request', SpanStatusCode.UNSET],
    ['request', undefined, SpanStatusCode.UNSET],
  ]);
  expect(spans.at(-1).events.map(({ name }) => name)).toEqual(['keytracker.miss', 'keytracker.hit', 'keytracker.miss']);
  const said = spans.map(({ attributes, status, events }) => [
    attributes,
    status,
    events.map((event) => event.attributes),
  ]);
  expect(JSON.stringify(said)).not.toMatch(/secret|4711/);
});

test('recordKeys puts keys on spans, and never in the labels of metrics', async () => {
  const { spans, reader } = await setUp({ recordKeys: true });
  expect(spans[1].attributes['keytracker.key']).toBe('secret-key');
  expect(spans[3].attributes['keytracker.targets']).toEqual(['Book(4711)']);
  const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
  const points = Object.fromEntries(metrics.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints]));
  expect(points['keytracker.hits']).toMatchObject([{ value: 1, attributes: { 'keytracker.app': 'books' } }]);
  expect(points['keytracker.misses'].find(({ attributes }) => attributes.cause === 'absent').value).toBe(2);
  expect(points['keytracker.lease.held']).toMatchObject([{ value: 1 }]);
  expect(points['keytracker.invalidation.duration']).toMatchObject([{ value: { count: 1 } }]);
  const labels = metrics.flatMap(({ dataPoints }) => dataPoints.flatMap(({ attributes }) => Object.keys(attributes)));
  expect(new Set(labels)).toEqual(new Set(['keytracker.app', 'cause']));
});

test('it can be stopped', async () => {
  const { cache, stop, spans } = await setUp();
  stop();
  await cache.getOrSet('later', () => 1);
  await cache.invalidate(Book(1));
  expect(spans).toHaveLength(5);
});
