import { type Consumer, escapeText, type Stamp } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../connection/database.js';
import type { WireRow } from '../log/wire.js';
import type { Head } from '../sql/log.js';

export interface WireBacklog extends Head {
  longestLease: number;
  lost: boolean;
  rows: WireRow[] | null;
}

export function claim(
  { name, id, term }: Consumer,
  apps: readonly string[] | undefined,
  most: number,
): Statement<WireBacklog | null> {
  return (schema) =>
    sql`select ${schema}.claim_subscription(${escapeText(name)}, ${id}, ${term}, ${apps}::text[], ${most})::text`;
}

export function keep({ name, id, term }: Consumer, handled: Stamp | undefined): Statement<true | null> {
  return (schema) => sql`
    update ${schema}.subscriptions
    set claimed_until = clock_timestamp() + ${term}::double precision * interval '1 ms',
      epoch = coalesce(${handled?.epoch}::uuid, epoch), position = coalesce(${handled?.position}::bigint, position)
    where name = ${escapeText(name)} and consumer = ${id}
    returning 'true'::text`;
}

export function release({ name, id }: Consumer): Statement<null> {
  return (schema) => sql`
    update ${schema}.subscriptions set claimed_until = '-infinity' where name = ${escapeText(name)} and consumer = ${id}`;
}
