import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

/**
 * A free port on loopback. It lies below the range that systems hand to outgoing connections, so that none of those
 * takes it while a server restarts.
 */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = randomInt(12_000, 22_000);
    if (await isFree(port)) return port;
  }
  throw new Error('Found no free port on 127.0.0.1');
}

export function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = createServer();
    probe.once('error', () => resolve(false));
    probe.listen({ port, host: '127.0.0.1', exclusive: true }, () => probe.close(() => resolve(true)));
  });
}
