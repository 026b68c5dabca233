import { atMost } from '@keytracker/core';
import type pg from 'pg';

const GOODBYE_MS = 250;

export function destroySocket(client: pg.ClientBase): void {
  (client as Partial<pg.Client>).connection?.stream.destroy();
}

/** A server that has gone silent never answers a goodbye, and the open socket would keep the process alive. */
export async function endClient(client: pg.Client): Promise<void> {
  await atMost(GOODBYE_MS, client.end());
  destroySocket(client);
}
