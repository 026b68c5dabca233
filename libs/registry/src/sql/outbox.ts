import type { InvalidationRequest, OutboxTicket, TransactionOutcome } from '@keytracker/core';
import { sql } from 'kysely';
import pg from 'pg';
import type { Statement } from '../connection/statement.js';
import { toWireTarget, type WireTarget } from '../log/wire.js';

export const OUTBOX_BATCH = 1000;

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
  /** That of the savepoint that it is in, or else `transaction`. */
  writer: string;
  /** In milliseconds, on the server's clock: when the transaction began, and when the statement came. */
  began: number;
  arrived: number;
  autocommitted: boolean;
  identity: string;
}

/** A database that was copied from another has the same id, so its name counts too. */
const IDENTITY = `id || ' ' || current_database()`;

export const describeOutbox: Statement<{ identity: string; hasEnlist: boolean }> = (schema) => sql`
  select json_build_object('identity', ${sql.raw(IDENTITY)}, 'hasEnlist', exists (
    select from pg_catalog.pg_proc where proname = 'enlist'
      and pronamespace = (select relnamespace from pg_catalog.pg_class where oid = own.tableoid)))::text
  from ${schema}.outbox_identity own`;

/**
 * Has no parameters, which each ORM marks in its own way; in base64, users' text can pass for neither SQL nor such a
 * mark. It also travels as one message, so the two times are equal just where it is a transaction of its own.
 * The answer is not JSON, which a plugin might parse. Unless `hasEnlist`, it needs only the first migration.
 */
export function enqueue({ targets, schedule }: InvalidationRequest, schemaName: string, hasEnlist: boolean): string {
  const request: WireRequest = { targets: targets.map(toWireTarget), schedule };
  const encoded = Buffer.from(JSON.stringify(request)).toString('base64');
  const schema = pg.escapeIdentifier(schemaName);
  if (hasEnlist) return `select ${schema}.enlist('${encoded}') as enqueued`;
  return `insert into ${schema}.outbox (request) values (convert_from(decode('${encoded}', 'base64'), 'UTF8')::json)
    returning concat_ws(' ', id, pg_current_xact_id(), xmin, date_part('epoch', now()), date_part('epoch', statement_timestamp()),
      (select ${IDENTITY} from ${schema}.outbox_identity)) as enqueued`;
}

/** `undefined` for anything but an answer to `enqueue`. */
export function parseEnqueued(answer: unknown): Enqueued | undefined {
  const parts = typeof answer === 'string' ? /^(\d+) (\d+) (\d+) ([\d.e+]+) ([\d.e+]+) (.*)$/s.exec(answer) : null;
  if (parts === null) return undefined;
  const [id, transaction, identity] = [parts[1]!, parts[2]!, parts[6]!];
  const [xmin, began, arrived] = [Number(parts[3]), Number(parts[4]) * 1000, Number(parts[5]) * 1000];
  // A row has only the low 32 bits, of an id that is no older than its transaction's.
  const later = (xmin - (Number(transaction) % 2 ** 32)) >>> 0;
  const writer = later === 0 ? transaction : String(Number(transaction) + later);
  return { id, transaction, writer, began, arrived, autocommitted: began === arrived, identity };
}

// The rest have no parameters either, so that `ReadCommitted` can run them.

export function claimOutbox(holdFor: number): Statement<OutboxRow[]> {
  return (schema) => sql`
    with claimed as (
      update ${schema}.outbox set claimed_until = now() + make_interval(secs => ${sql.lit(holdFor / 1000)})
      where id = any (array(
        select id from ${schema}.outbox where claimed_until < now() order by id
        limit ${sql.lit(OUTBOX_BATCH)} for update skip locked))
      returning id::text, request, tracker, args
    )
    select coalesce(json_agg(claimed), '[]')::text from claimed`;
}

export function removeFromOutbox(ids: readonly string[]): Statement<null> {
  return (schema) => sql`delete from ${schema}.outbox where id = any (${sql.lit(`{${ids.join(',')}}`)}::bigint[])`;
}

export const serverTime: Statement<number> = () => sql`select (extract(epoch from clock_timestamp()) * 1000)::text`;

/** A row is also absent while its transaction is open, so that is asked of the same snapshot first. */
export function outboxState({
  id,
  transaction,
  writer,
}: Enqueued): Statement<Awaited<ReturnType<OutboxTicket['state']>>> {
  return (schema) => sql`
    select to_json(case
      when not pg_visible_in_snapshot(${sql.lit(transaction)}::xid8, pg_current_snapshot()) then
        case pg_xact_status(${sql.lit(transaction)}::xid8) when 'aborted' then 'rolled-back' else 'open' end
      when exists (select from ${schema}.outbox where id = ${sql.lit(id)}) then 'pending'
      when pg_xact_status(${sql.lit(writer)}::xid8) = 'aborted' then 'rolled-back'
      else 'delivered' end)::text`;
}

/** By their places from 1, those that have not committed. After a restore an id may lie ahead, where asking is an error. */
export function uncommitted(all: readonly Enqueued[]): Statement<Record<number, TransactionOutcome> | null> {
  const list = (name: 'transaction' | 'writer'): unknown => sql.lit(`{${all.map((one) => one[name]).join()}}`);
  return () => sql`
    select json_object_agg(place, outcome)::text from (
      select place, case
        when top < pg_snapshot_xmax(taken) and not pg_visible_in_snapshot(top, taken) then 'open'
        when writer >= pg_snapshot_xmax(taken) then 'unknown'
        when pg_xact_status(writer) = 'aborted' then 'rolled-back' end as outcome
      from unnest(${list('transaction')}::xid8[], ${list('writer')}::xid8[]) with ordinality given (top, writer, place),
        pg_current_snapshot() taken offset 0
    ) asked where outcome is not null`;
}
