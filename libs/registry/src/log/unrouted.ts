// The log on a schema without the migrations for topics: every member reads every row, and is waited for.
import type { Beat, BeatRequest, Progress } from '@keytracker/core';
import { sql } from 'kysely';
import type { Member } from '../member.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { pageOf } from '../sql/beat.js';
import { type Head, readLog, stampOf } from '../sql/log.js';

export async function unroutedBeat(registry: ManagedSchema, member: Member, request: BeatRequest): Promise<Beat> {
  const { id, app, host, pid, lease } = member;
  const { turn, applied, interests, limits } = request;
  const renew = (): Promise<string> =>
    registry.run<string>(
      (schema) => sql`
        select to_json(${schema}.renew(${id}, ${app}, ${host}, ${pid}, ${lease}, ${applied?.epoch}, ${applied?.position}))::text`,
    );
  const epoch = turn === undefined ? undefined : await renew();
  let wire = await registry.run(readLog(app, applied, limits));
  if (wire.epoch === null && turn === undefined) {
    // Only a renewal begins an epoch.
    await renew();
    wire = await registry.run(readLog(app, applied, limits));
  }
  const page = pageOf(wire, limits);
  // A read from the start has brought every name's rows.
  const floor = page.head.epoch === applied?.epoch ? page.head.position : 0;
  return {
    page: { ...page, earlier: interests.names.slice(interests.heard).map(() => ({ rows: [], floor })) },
    renewal: epoch === undefined ? undefined : { epoch, granted: lease, joined: false },
  };
}

export async function unroutedProgress(registry: ManagedSchema, { id }: Member, routes: number): Promise<Progress> {
  const { epoch, position } = stampOf(
    await registry.run<Head>((schema) => sql`select ${schema}.progress(${id})::text`),
  );
  return { epoch, routes: Array.from({ length: routes }, () => ({ position, late: [] })) };
}
