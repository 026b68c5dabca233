import { checkOptionNames, unescapeText } from '@keytracker/core';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { resolveApp } from '../catalog/names.js';
import { toLimit } from '../support/input.js';
import { toTime } from '../support/results.js';
import type { DriftEntry } from '../types/status.js';

export async function listDrift(
  registry: OperatorRegistry,
  query: { app?: string; limit?: number },
): Promise<DriftEntry[]> {
  checkOptionNames(query, ['app', 'limit'], 'drift');
  const limit = toLimit(query.limit);
  await resolveApp(registry, query.app);
  return (await registry.run(operatorSql.readDrift({ app: query.app }, limit))).map(toDriftEntry);
}

export function toDriftEntry({ app, key, trackers, times, firstAt, lastAt }: operatorSql.WireDrift): DriftEntry {
  return {
    app,
    key: unescapeText(key),
    trackers: trackers.map(unescapeText),
    times,
    firstAt: toTime(firstAt),
    lastAt: toTime(lastAt),
  };
}
