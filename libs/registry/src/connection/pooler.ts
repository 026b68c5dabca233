import pg from 'pg';
import { resultOf } from './statement.js';
import { withDeadline } from './deadline.js';
import { ownConnections } from './own-connections.js';
import { endClient } from './sockets.js';

const ROUNDS = 3;

/**
 * Whether `client` has a session on the server to itself. Behind a pooler in transaction mode it has not, and what it
 * sets there stays for whoever gets the session next.
 */
export async function ownsSession(client: pg.Client, config: pg.ClientConfig, timeout: number): Promise<boolean> {
  const pid = await backendPid(client);
  // A pooler makes up the process id that it gives at start-up.
  if (pid === (client as { processID?: number }).processID) return true;
  const other = new pg.Client(config).on('error', () => {});
  ownConnections.add(other);
  try {
    return await withDeadline(timeout, keepApart(client, pid, other));
  } catch {
    // A pooler in session mode that has no second session to give, perhaps. Not listening is always safe.
    return false;
  } finally {
    await endClient(other);
  }
}

/** In an order that shows a pooler which lends its latest session as well as one which lends them in turn. */
async function keepApart(client: pg.Client, pid: number, other: pg.Client): Promise<boolean> {
  await other.connect();
  const otherPid = await backendPid(other);
  if (otherPid === pid) return false;
  for (let round = 0; round < ROUNDS; round++) {
    for (const asker of [other, client, client, other]) {
      if ((await backendPid(asker)) !== (asker === client ? pid : otherPid)) return false;
    }
  }
  return true;
}

export async function backendPid(client: pg.ClientBase): Promise<number> {
  return resultOf<number>((await client.query<object>('select pg_backend_pid()::text')).rows);
}
