import { compareDefinitions, describe, type Settings, signatureOf, type TrackerDefinition } from '@keytracker/core';
import { operatorSql, type PostgresRegistry } from '@keytracker/registry';

/** One message for each tracker whose parameters differ in a release that another process runs, or ran last. */
export async function findDisagreements(registry: PostgresRegistry, { app, trackers }: Settings): Promise<string[]> {
  if (trackers.length === 0) return [];
  const messages = new Set<string>();
  for (const release of await registry.schema.runInBackground(operatorSql.readCurrentReleases)) {
    for (const theirs of JSON.parse(release.trackers) as TrackerDefinition[]) {
      for (const { definition: ours } of trackers.filter(({ definition }) => definition.name === theirs.name)) {
        const change = compareDefinitions(theirs, ours).find(({ kind }) => kind.startsWith('param'));
        if (change === undefined) continue;
        messages.add(
          `apps disagree on a tracker's parameters: ${describe(app)} has ${signatureOf(ours)}, and ` +
            `${describe(release.app)} has ${signatureOf(theirs)}` +
            (change.kind === 'params' ? ". An invalidation in one may miss the other's entries" : ''),
        );
      }
    }
  }
  return [...messages];
}
