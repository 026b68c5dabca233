import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import { closenessOf, isTracing, NOBODY } from './identity.js';

/** What Node, the frameworks and loggers put on a request. The address covers it, or it tells nothing of the caller. */
const OWN_PARTS = new Set([
  ...Reflect.ownKeys(new IncomingMessage(new Socket())).flatMap((key) => (key === 'client' ? [] : String(key))),
  ...['raw', 'res', 'next', 'route', 'baseUrl', 'originalUrl', 'params', 'query', 'hosts', 'host', 'hostname'],
  ...['protocol', 'ip', 'ips', 'id', 'log', 'logger', 'allLogs', 'startTime', 'emit', 'then', 'toJSON'],
  // Those of HTTP/2, and Nest's.
  ...['state', 'headers', 'rawHeaders', 'trailers', 'rawTrailers', 'stream', 'aborted', 'REQUEST_CONTEXT_ID'].map(
    (name) => `Symbol(${name})`,
  ),
]);
const OF_PLATFORM = /^Symbol\((?:Symbol|nodejs|fastify|keytracker)\./;
/** Where Node, parsers and tracers keep their own state. */
const OF_LIBRARY = /^(?:__|Symbol\(k[A-Z])/;
const NAMES_LIBRARY =
  /parsed|start(?:At|Time)|remoteAddress|async|lightMyRequest|pino|(?<![a-z])otel|opentelemetry|datadog|dd-trace|sentry|newrelic|elastic/i;

/** Whether a guard or a middleware may have left something of the caller there. A symbol goes by `Symbol(name)`. */
export function mayBeAttached(name: string): boolean {
  if (OWN_PARTS.has(name) || isTracing(name) || OF_PLATFORM.test(name)) return false;
  const isHidden = name.startsWith('_') || name.startsWith('Symbol(');
  return !isHidden || closenessOf(name) > NOBODY || !(OF_LIBRARY.test(name) || NAMES_LIBRARY.test(name));
}
