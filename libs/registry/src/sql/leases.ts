import type { Stamp } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../connection/database.js';
import type { Member } from '../member.js';
import type { Head } from './log.js';

export function renew({ id, app, host, pid, lease }: Member, applied: Stamp | undefined): Statement<string> {
  return (schema) => sql`
    select to_json(${schema}.renew(${id}, ${app}, ${host}, ${pid}, ${lease}, ${applied?.epoch}, ${applied?.position}))::text`;
}

export function confirm(member: string, { epoch, position }: Stamp): Statement<boolean> {
  return (schema) => sql`select ${schema}.confirm(${member}, ${epoch}, ${position})::text`;
}

export function progress(asking: string): Statement<Head> {
  return (schema) => sql`select ${schema}.progress(${asking})::text`;
}

export function leave(member: string): Statement<null> {
  return (schema) => sql`delete from ${schema}.members where id = ${member}`;
}
