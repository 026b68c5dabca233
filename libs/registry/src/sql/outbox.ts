import type { InvalidationRequest } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../connection/database.js';
import { toWireTarget, type WireTarget } from '../log/wire.js';

const BATCH = 500;

export interface WireRequest {
  targets: WireTarget[];
  schedule?: { id: string; at: number };
}

export type OutboxRow = { id: string } & (
  { request: WireRequest } | { request: null; tracker: string; args: string[] }
);

export interface Enqueued {
  id: string;
  transaction: string;
  identity: string;
}

/** A database that was copied from another has the same id, so its name counts too. */
export const outboxIdentity: Statement<string> = (schema) =>
  sql`select to_json(id || ' ' || current_database())::text from ${schema}.outbox_identity`;

export function enqueue({ targets, schedule }: InvalidationRequest): Statement<Enqueued> {
  const request: WireRequest = { targets: targets.map(toWireTarget), schedule };
  return (schema) => sql`
    insert into ${schema}.outbox (request) values (${JSON.stringify(request)}::text::json)
    returning json_build_object('id', id::text, 'transaction', pg_current_xact_id()::text,
      'identity', (${outboxIdentity(schema)})::json)::text as result`;
}

export function claimOutbox(holdFor: number): Statement<OutboxRow[]> {
  return (schema) => sql`
    with claimed as (
      update ${schema}.outbox set claimed_until = now() + make_interval(secs => ${holdFor / 1000})
      where id = any (array(
        select id from ${schema}.outbox where claimed_until < now() order by id limit ${BATCH} for update skip locked))
      returning id::text, request, tracker, args
    )
    select coalesce(json_agg(claimed), '[]')::text from claimed`;
}

export function removeFromOutbox(ids: readonly string[]): Statement<null> {
  return (schema) => sql`delete from ${schema}.outbox where id = any (${ids}::bigint[])`;
}

/** A row is also absent while its transaction is open, so that is asked of the same snapshot first. */
export function outboxState({
  id,
  transaction,
}: Enqueued): Statement<'open' | 'rolled-back' | 'pending' | 'delivered'> {
  return (schema) => sql`
    select to_json(case
      when not pg_visible_in_snapshot(${transaction}::xid8, pg_current_snapshot()) then
        case pg_xact_status(${transaction}::xid8) when 'aborted' then 'rolled-back' else 'open' end
      when exists (select from ${schema}.outbox where id = ${id}) then 'pending'
      when pg_xact_status(${transaction}::xid8) = 'aborted' then 'rolled-back'
      else 'delivered' end)::text`;
}
