import { once } from 'node:events';
import { type AddressInfo, isIPv6 } from 'node:net';
import { type AnyTracker, ConfigurationError, integrationOf, type KeyTracker, messageOf } from '@keytracker/core';
import { type Rule, RuleEngine } from '@keytracker/rules';
import { Forwarder } from './forwarding/forwarder.js';
import { Origin } from './forwarding/origin.js';
import { handlerFor } from './serving/handler.js';
import { serverFor } from './serving/server.js';
import { Definitions } from './trackers/definitions.js';

export interface ProxyOptions {
  /** Stays open when the proxy closes. */
  readonly cache: KeyTracker;
  /** Only its scheme, host and port count. */
  readonly origin: URL;
  readonly host?: string;
  readonly port: number;
  /** Besides the registry's sets for the app. */
  readonly rules?: readonly Rule[];
  readonly trackers?: readonly AnyTracker[];
  /** The milliseconds for a response that names no lifetime. */
  readonly ttl?: number;
  /** The milliseconds for which the origin may be silent. */
  readonly timeout?: number;
}

export interface RunningProxy {
  readonly url: string;
  /** Lets the requests under way finish, for up to `timeout`. */
  close(): Promise<void>;
}

export async function startProxy(options: ProxyOptions): Promise<RunningProxy> {
  const { cache, host = '127.0.0.1', port, trackers = [], ttl = 0, timeout = 30_000 } = options;
  const client = integrationOf(cache);
  const origin = new Origin(options.origin);
  const forwarder = new Forwarder(origin, timeout, client);
  const [rules, definitions] = await Promise.all([
    RuleEngine.start(cache, options.rules),
    Definitions.load(cache, trackers),
  ]);
  const { server, connections } = serverFor(handlerFor({ cache, forwarder, rules, definitions, ttl }));
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new ConfigurationError(`The proxy cannot listen on ${host}, port ${port}: ${messageOf(error)}`);
  }
  // Such as a lack of file descriptors, which passes.
  server.on('error', (error) => client.emit({ type: 'warning', message: `A connection failed: ${messageOf(error)}` }));
  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      await connections.drain(timeout);
      // Changes that are cut off here still invalidate, as after any failure of the origin.
      origin.close();
      await connections.settled();
    },
  };
}
