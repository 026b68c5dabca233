import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import type { SweepReport } from './types/status.js';
import { readStatus } from './watching/status.js';

/** Prunes what has expired, in the same small batches as the apps do, so that no lock is held for long. */
export async function sweep(
  registry: OperatorRegistry,
  onProgress: (pruned: SweepReport['pruned']) => void,
): Promise<SweepReport> {
  const pruned = { entries: 0, log: 0, history: 0 };
  for (const table of ['entries', 'log', 'history'] as const) {
    for (let more = true; more;) {
      const batch =
        table === 'history' ? await pruneHistory(registry) : await registry.run(operatorSql.pruneCounting(table));
      pruned[table] += batch.pruned;
      more = batch.more;
      onProgress({ ...pruned });
    }
  }
  await registry.run(operatorSql.pruneMembers);
  const { apps } = await readStatus(registry);
  return { pruned, apps: apps.map(({ name, running, unswept }) => ({ name, running, unswept })) };
}

async function pruneHistory(registry: OperatorRegistry): Promise<{ more: boolean; pruned: number }> {
  const pruned = await registry.run(operatorSql.pruneHistory);
  return { pruned, more: pruned === operatorSql.HISTORY_PRUNE_BATCH };
}
