import { digest, Routine } from '@keytracker/core';
import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { BareRegistry } from '../contenders/bare-registry.js';
import { serve } from '../run/serve.js';
import { medianTime } from '../run/timing.js';
import { APP, type Place } from '../workload.js';

/**
 * As `floor.ts`, on the registry's tables, which released processes read and write too. Each other process believes no
 * notification: it reads the new rows, and then notes its position. The caller polls for those.
 */
export async function open({ calls, ...place }: Place & { calls: boolean }) {
  const registry = await BareRegistry.open(place);
  if (!calls) await follow(place);
  let next = 0;
  const invalidate = (): Promise<void> => registry.deliver([`User(${next++})`]);
  return {
    invalidate: async (_id: number) => void (await invalidate()),
    invalidationLatency: (ms: number) => medianTime(ms, invalidate),
  };
}

async function follow({ registry, schema }: Place): Promise<void> {
  const client = new pg.Client(registry);
  await client.connect();
  const member = randomUUID();
  const read = `select position, subject from ${schema}.log where position > $1 order by position desc`;
  let position = 0;
  const routine = new Routine(async () => {
    position = (await client.query(read, [position])).rows[0]?.position ?? position;
    await client.query(`update ${schema}.members set position = $1 where id = $2`, [position, member]);
    return undefined;
  });
  await client.on('notification', () => void routine.run()).query(`
    insert into ${schema}.members (id, app, host, pid, lease_ms, epoch, position, expires_at)
    values ('${member}', '${APP}', '', 0, 0, ${schema}.current_epoch(), 0, 'infinity');
    listen "keytracker ${digest(`${schema} ${APP}`)}"`);
}

serve(open);
