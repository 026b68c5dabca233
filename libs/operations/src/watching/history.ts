import { checkOptionNames, describe, labelOf, type Target, toMilliseconds } from '@keytracker/core';
import { fromWireTarget, type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { resolveApp } from '../catalog/names.js';
import { decodeCursor, encodeCursor, toLimit, toText } from '../support/input.js';
import { toTime } from '../support/results.js';
import type {
  DescribedTarget,
  HistoryEntry,
  HistoryFilter,
  HistoryPage,
  HistoryQuery,
  HistoryTail,
} from '../types/invalidations.js';

const FILTER_NAMES = ['app', 'search', 'since'];
const TAIL = 1000;
/** As in prune_history. */
const POSITIONS_KEPT = 100_000;
const LONGEST_SINCE_MS = 3650 * 86_400_000;

export async function readHistory(registry: OperatorRegistry, query: HistoryQuery): Promise<HistoryPage> {
  checkOptionNames(query, [...FILTER_NAMES, 'limit', 'cursor'], 'history');
  const limit = toLimit(query.limit);
  const before = query.cursor === undefined ? undefined : Number(decodeCursor(query.cursor, [/^\d{1,15}$/])[0]);
  const selection = { ...(await toSelection(registry, query)), limit: limit + 1, from: { before } };
  const { position, entries } = await registry.run(operatorSql.readHistory(selection, await registry.routes()));
  const next = entries.length > limit ? encodeCursor([String(entries[limit - 1]!.position)]) : null;
  return { entries: entries.slice(0, limit).map(toHistoryEntry), next, position };
}

/** Positions become visible in order, so nothing can later appear before the one that this gives back. */
export async function readTail(registry: OperatorRegistry, after: number, filter: HistoryFilter): Promise<HistoryTail> {
  checkOptionNames(filter, FILTER_NAMES, 'historyAfter');
  if (!Number.isSafeInteger(after) || after < 0) {
    throw new TypeError(`position must be a whole number from 0; got ${describe(after)}`);
  }
  const selection = { ...(await toSelection(registry, filter)), limit: TAIL, from: { after } };
  const { position, oldest, entries } = await registry.run(operatorSql.readHistory(selection, await registry.routes()));
  return {
    position: entries.length === TAIL ? entries[0]!.position : position,
    entries: entries.map(toHistoryEntry).reverse(),
    gap: after > position || (after < position - POSITIONS_KEPT && after + 1 < (oldest ?? Infinity)),
  };
}

async function toSelection(
  registry: OperatorRegistry,
  { app, search, since }: HistoryFilter,
): Promise<Pick<operatorSql.HistorySelection, 'app' | 'search' | 'sinceMs'>> {
  if (app !== undefined) await resolveApp(registry, app);
  return {
    app,
    search: search === undefined ? undefined : toText(search, 'search'),
    sinceMs: since === undefined ? undefined : Math.min(toMilliseconds(since, 'since'), LONGEST_SINCE_MS),
  };
}

export function toHistoryEntry(wire: operatorSql.WireHistoryEntry): HistoryEntry {
  const { position, at, actor, waitedMs, delivered, app, reason } = wire;
  const target = fromWireTarget({ ...wire, id: '', soft: false, app: app ?? undefined, reason: reason ?? undefined });
  return {
    position,
    at: toTime(at),
    ...describeTarget(target),
    actor,
    waitedMs: waitedMs === null ? null : Math.round(waitedMs * 10) / 10,
    heldUpBy: (wire.heldUpBy ?? []).map(([app, host, pid]) => ({ app, host, pid })),
    delivered,
  };
}

export function describeTarget(target: Target): DescribedTarget {
  const { reference, soft, cache, variant, value, text, createdAfter, createdBefore } = target.qualifiers;
  const only = {
    ...(cache !== undefined && { cache }),
    ...(variant !== undefined && { variant: Object.fromEntries(variant) }),
    ...(value !== undefined && { value }),
    ...(text !== undefined && { text }),
    ...(createdAfter !== undefined && { createdAfter: toTime(createdAfter) }),
    ...(createdBefore !== undefined && { createdBefore: toTime(createdBefore) }),
  };
  return {
    kind: target.kind,
    target: labelOf(target),
    app: target.app ?? null,
    mode: reference ? 'reference' : 'strict',
    soft: soft === true,
    only: Object.keys(only).length > 0 ? only : null,
    reason: target.reason ?? null,
  };
}
