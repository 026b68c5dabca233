import { digest, type Param, type TrackerDefinition } from '@keytracker/core';
import { sql } from 'kysely';
import type { Statement } from '../connection/statement.js';

export function publishTrackers(app: string, definitions: readonly TrackerDefinition[]): Statement<null> {
  const rows = definitions.map(({ name, params, keys }) => ({
    name,
    version: digest(JSON.stringify([params, keys])),
    // As text within JSON, since Postgres cannot take a pattern's NUL out of JSON.
    params: JSON.stringify(params),
    keys: keys && JSON.stringify(keys),
  }));
  return (schema) => sql`
    insert into ${schema}.catalog (name, app, version, params, keys)
    select distinct on (name, version) name, ${app}, version, params::json, keys::json
    from json_to_recordset(${JSON.stringify(rows)}) as given (name text, version uuid, params text, keys text)
    order by name, version
    on conflict (name, app, version) do update set published_at = now()`;
}

export function readParams(names: readonly string[]): Statement<{ name: string; params: Param[] }[]> {
  return (schema) => sql`
    select coalesce(json_agg(json_build_object('name', name, 'params', params)), '[]')::text
    from ${schema}.catalog where name = any (${names})`;
}
