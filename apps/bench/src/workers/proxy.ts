import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { startProxy } from '@keytracker/proxy';
import { createKeyTracker, memoryStore } from 'keytracker';
import { TurnEnd } from '../run/borrowed.js';
import { keepToCoreOf } from '../run/own-core.js';
import { serve } from '../run/serve.js';
import { APP, type Place, Team, TTL_MS, User, valueOf } from '../workload.js';

/** A bare server that has its answer ready. It is the origin too. With `gathers` it sends as the proxy does. */
async function bare(gathers: boolean) {
  const body = JSON.stringify(valueOf(7));
  const headers = {
    'Content-Type': 'application/json',
    'Content-Length': Buffer.byteLength(body),
    'Cache-Control': `max-age=${TTL_MS / 1000}`,
    'KeyTracker-Tags': 'User(7)',
  };
  const turnEnd = new TurnEnd();
  let handled = 0;
  const server = createServer((_, response) => {
    handled++;
    if (gathers) turnEnd.add(() => response.writeHead(200, headers).end(body));
    else response.writeHead(200, headers).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  keepToCoreOf('server');
  return { port: () => (server.address() as AddressInfo).port, handled: () => handled };
}

/** With an `origin`, the proxy as the command sets it up. */
export async function open(setup: Place & { origin?: string; gathers?: boolean }) {
  const { origin, gathers = false, registry, schema, lease, registryTimeout } = setup;
  if (origin === undefined) return bare(gathers);
  const stores = [memoryStore({ frozen: true })];
  const cache = await createKeyTracker({
    app: APP,
    registry,
    schema,
    lease,
    registryTimeout,
    stores,
    requireRegistry: true,
  });
  const { url } = await startProxy({ cache, origin: new URL(origin), port: 0, trackers: [User, Team] });
  keepToCoreOf('server');
  return { port: () => Number(new URL(url).port), handled: () => cache.stats().hits };
}

serve(open);
