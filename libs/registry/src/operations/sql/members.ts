// `routed` says whether the schema has topics. Without them, everything concerns every member.
import { escapeText, type Route } from '@keytracker/core';
import { type RawBuilder, sql } from 'kysely';
import type { Schema, Statement } from '../../connection/statement.js';

export interface WireMember {
  id: string;
  app: string;
  host: string;
  pid: number;
  leaseMs: number;
  leaseLeftMs: number;
  joinedAt: number;
  epoch: string | null;
  position: number | null;
  /** The age of the oldest row that concerns it and that it has not applied. */
  lagMs: number | null;
}

export interface WireMembers {
  epoch: string | null;
  position: number;
  members: WireMember[];
}

/** Whether `row`, which has a kind, a subject and an app, concerns the row of `members` in scope. */
export function concerns(schema: Schema, row: string, routed: boolean): RawBuilder<unknown> {
  const [kind, subject, app] = ['kind', 'subject', 'app'].map((column) => sql.ref(`${row}.${column}`));
  return routed
    ? sql`members.topics && array[${schema}.topic_of(${kind}, ${subject}, ${app}), '*']
        and members.app = coalesce(${app}, members.app)`
    : sql`true`;
}

function oldestUnapplied(schema: Schema, routed: boolean): RawBuilder<unknown> {
  const oldest = (where: RawBuilder<unknown>): RawBuilder<unknown> =>
    sql`(select at from ${schema}.log where log.position > members.position and ${where} order by log.position limit 1)`;
  if (!routed) return oldest(sql`true`);
  const reaches = sql`(log.app is null or log.app = members.app)`;
  return sql`case when '*' = any (topics) then ${oldest(reaches)} else least(
    ${oldest(sql`kind = 'pattern' and ${reaches}`)},
    (select min(${oldest(sql`topic = one collate "C" and ${reaches}`)}) from unnest(topics) one)) end`;
}

/** Leaves out those that have said goodbye, and with `routes` those that none of them concerns. */
export function readMembers(routed: boolean, routes?: readonly Route[]): Statement<WireMembers> {
  const asked = routes?.map(({ trackerName, app }) =>
    trackerName === undefined ? { kind: 'key', app } : { kind: 'tracker', subject: escapeText(trackerName), app },
  );
  return (schema) => {
    const conditions = [routed ? sql`not departed` : sql`true`];
    if (asked !== undefined) {
      conditions.push(sql`exists (
        select from json_to_recordset(${JSON.stringify(asked)}) route (kind text, subject text, app text)
        where ${concerns(schema, 'route', routed)})`);
    }
    return sql`
      select json_build_object('epoch', ${schema}.current_epoch(), 'position', position, 'members', (
        select coalesce(json_agg(json_build_object('id', id, 'app', app, 'host', host, 'pid', pid, 'leaseMs', lease_ms,
          'leaseLeftMs', ${schema}.epoch_ms(expires_at) - ${schema}.epoch_ms(now()), 'joinedAt', ${schema}.epoch_ms(joined_at),
          'epoch', epoch, 'position', members.position,
          'lagMs', ${schema}.epoch_ms(now()) - ${schema}.epoch_ms(${oldestUnapplied(schema, routed)})
        ) order by app, host, pid, joined_at), '[]') from ${schema}.members where ${sql.join(conditions, sql` and `)}
      ))::text from ${schema}.head`;
  };
}

export interface WireHoldUp {
  app: string;
  host: string;
  times: number;
  longestMs: number;
  lastAt: number;
}

/** The 50 that were waited for most often in the last hour. Needs topics. */
export const readHoldUps: Statement<WireHoldUp[]> = (schema) => sql`
  select coalesce(json_agg(found), '[]')::text from (
    select app, host, count(*) as times, round(max(milliseconds)) as "longestMs", ${schema}.epoch_ms(max(held_at)) as "lastAt"
    from ${schema}.waits, lateral (select distinct one ->> 0 as app, one ->> 1 as host from jsonb_array_elements(held_by) one) late
    where held_at > now() - interval '1 hour' group by app, host order by times desc, app, host limit 50
  ) found`;

/** Needs topics. */
export function maxLease(milliseconds: number | undefined): Statement<number> {
  return (schema) =>
    milliseconds === undefined
      ? sql`select max_lease_ms::text from ${schema}.head`
      : sql`update ${schema}.head set max_lease_ms = ${milliseconds} returning max_lease_ms::text`;
}

/** The inner call may begin an epoch that inherits its parent's entries. The outer one ends that too. */
export const beginEpoch: Statement<string> = (schema) =>
  sql`select to_json(${schema}.lock_epoch(${schema}.lock_epoch()))::text`;
