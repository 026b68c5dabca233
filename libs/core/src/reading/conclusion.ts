import type { Entry } from '../entries/entry.js';
import type { LogView } from '../log/log-view.js';
import type { Tiers } from '../stores/tiers.js';
import { attempt } from '../support/attempt.js';
import { sameValue, snapshot } from '../values/index.js';
import type { DraftWriter } from '../writing/draft-writer.js';
import { candidateOf } from '../writing/draft.js';
import type { FilterWatch } from '../writing/filter-watch.js';
import type { FillRequest, Outcome, Result, RunningFill } from './fill.js';

export type Conclusion = Outcome & { readonly stored?: boolean };

export interface ConclusionParts {
  readonly view: Pick<LogView, 'judge'>;
  readonly tiers: Pick<Tiers, 'delete'>;
  readonly writer: Pick<DraftWriter, 'write' | 'mayBeUncommitted' | 'askTransactions'>;
  readonly filterWatch: Pick<FilterWatch, 'observe'> | undefined;
  /** Is told of each valid entry whose origin gave something else. Returns at once. */
  readonly drift: { report(entry: Entry): void };
}

/** Stores the result where it may be stored. Rejects where it is past a limit or cannot be kept. */
export async function concludeFill(
  parts: ConclusionParts,
  fill: RunningFill,
  result: Result,
  cached: boolean,
): Promise<Conclusion> {
  const { request, basis, isSpoiled, scope } = fill;
  const { address, refetched } = request;
  const { filterWatch, writer, tiers } = parts;
  if (fill.skipped || !cached) return { result, provenance: attempt(() => fill.provenance()) };
  const provenance = fill.provenance();
  filterWatch?.observe(address.key, fill.linked);
  // A write asks by itself.
  if (result.failed || result.value === undefined) await writer.askTransactions({ scope, address, provenance });
  let shared = result;
  let stored = false;
  if (!result.failed) {
    const kept = result.value === undefined ? undefined : snapshot(result.value);
    shared = { failed: false, value: kept?.value };
    if (!isSpoiled && !kept?.unfaithful && refetched !== undefined) checkDrift(parts, request, refetched, kept?.value);
    if (kept !== undefined) {
      const ttl = request.ttlOf?.(kept.value);
      const lifetime = ttl === undefined ? request.lifetime : { ...request.lifetime, ttl };
      const origin = fill.originOf(kept);
      const [refusal] = await writer.write([{ address, provenance, basis, lifetime, kept, origin, scope }]);
      fill.skipped ||= refusal?.cause === 'unsafe';
      stored = refusal === undefined;
    } else if (refetched !== undefined) await tiers.delete([refetched]);
  }
  const uncommitted = writer.mayBeUncommitted(scope, candidateOf(address, provenance, 0), basis.startedAt);
  const shareable = !isSpoiled && !fill.skipped && !uncommitted;
  return { result, provenance, shared: shareable ? shared : undefined, stored };
}

function checkDrift(
  parts: ConclusionParts,
  { comparable = (value) => value }: FillRequest,
  old: Entry,
  value: unknown,
): void {
  const { view, drift } = parts;
  if (view.judge(old) !== 'valid' || old.softExpiredAt !== undefined) return;
  if (value === undefined || !sameValue(comparable(old.value), comparable(value))) drift.report(old);
}
