import { APP_WRITE_WAYS, CALL_READ_WAYS, POOL_READ_WAYS, ROUTE_READ_WAYS, SERVICE_READ_WAYS } from '../workload.js';
import { CallbackPools } from './app/callback-pools.js';
import { visitRoute } from './app/route-reads.js';
import { callService } from './app/service-reads.js';
import { startApp } from './app/start-app.js';
import { writeInApp } from './app/writes.js';
import { work } from './work.js';

void work(async ({ role, originUrl }, options, makeContext) => {
  const app = await startApp(role, options, makeContext);
  const pools = new CallbackPools(app.context, originUrl);
  // The release has no proxy. The bundler decides this, and leaves the import out.
  const proxy = process.env.CHECKS_RELEASE ? undefined : await (await import('./proxy/proxied.js')).proxied(app);
  return {
    context: app.context,
    lanes: [
      {
        ways: SERVICE_READ_WAYS,
        request: (slot) => callService(app, slot),
        requestsARound: 1,
        mostAtOnce: 4,
        scanned: true,
      },
      { ways: CALL_READ_WAYS, request: (slot) => callService(app, slot), requestsARound: 12, mostAtOnce: 24 },
      { ways: POOL_READ_WAYS, request: (slot) => pools.request(slot), requestsARound: 1, mostAtOnce: 4 },
      { ways: ROUTE_READ_WAYS, request: (slot) => visitRoute(app, slot), requestsARound: 3, mostAtOnce: 9 },
      ...(proxy?.lanes ?? []),
    ],
    writes: [...APP_WRITE_WAYS.map((way) => () => writeInApp({ ...app, pools }, way)), ...(proxy?.writes ?? [])],
  };
});
