// A server without Nest, as its own process. It takes the client's options as JSON, and sends its port.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createKeyTracker } from 'keytracker';
import { watchRules } from 'keytracker/rules';

async function main() {
  const cache = await createKeyTracker(JSON.parse(process.argv[2]!));
  const rules = await watchRules(cache);
  const server = createServer(async (request, response) => response.end(await rules.around(request, () => 'done')));
  // On a busy machine, the default would close a connection just as the test reuses it.
  server.keepAliveTimeout = 0;
  server.listen(0, '127.0.0.1', () => process.send!((server.address() as AddressInfo).port));
  process.once('disconnect', () => {
    server.close();
    server.closeAllConnections();
    void cache.close();
  });
}

void main();
