import {
  checkOptionNames,
  compareDefinitions,
  type DefinitionChange,
  signatureOf,
  toMilliseconds,
  type TrackerDefinition,
} from '@keytracker/core';
import { type OperatorRegistry, operatorSql, type ReleasedTracker } from '@keytracker/registry';
import type { Duration } from '../types/common.js';
import type { TrackerCheck, TrackerFinding, TrackerSummary, TrackerVersion } from '../types/status.js';

type Release = Omit<operatorSql.WireRelease, 'trackers'> & { trackers: ReleasedTracker[] };

export async function listTrackers(registry: OperatorRegistry): Promise<TrackerSummary[]> {
  const [catalog, releases] = await Promise.all([registry.run(operatorSql.readCatalog), readReleases(registry)]);
  const trackers = new Map<string, { versions: Map<string, TrackerVersion>; parents: Set<string> }>();
  for (const { name, app, params, keys } of catalog) {
    if (!trackers.has(name)) trackers.set(name, { versions: new Map(), parents: new Set() });
    const { versions } = trackers.get(name)!;
    const id = versionOf({ params, keys });
    if (!versions.has(id)) versions.set(id, { params, keys, apps: [], runningApps: [] });
    versions.get(id)!.apps.push(app);
  }
  for (const { app, running, trackers: released } of releases) {
    for (const definition of released) {
      const tracker = trackers.get(definition.name);
      for (const parent of definition.parents) tracker?.parents.add(parent);
      const runningApps = tracker?.versions.get(versionOf(definition))?.runningApps;
      if (running && runningApps?.includes(app) === false) runningApps.push(app);
    }
  }
  return [...trackers].map(([name, { versions, parents }]) => ({
    name,
    versions: [...versions.values()].sort((a, b) => b.runningApps.length - a.runningApps.length),
    parents: [...parents],
  }));
}

/** Compares a package's definitions with what apps run now, or ran last where they were seen lately. */
export async function checkTrackers(
  registry: OperatorRegistry,
  definitions: readonly TrackerDefinition[],
  options: { seenWithin?: Duration },
): Promise<TrackerCheck> {
  checkOptionNames(options, ['seenWithin'], 'checkTrackers');
  const within = toMilliseconds(options.seenWithin ?? '24h', 'seenWithin', { allowZero: true });
  const releases = (await readReleases(registry)).filter(({ running, ageMs }) => running || ageMs < within);
  const findings = new Map<string, TrackerFinding>();
  for (const { app, trackers } of releases) {
    for (const before of trackers) {
      for (const change of changesTo(before, definitions)) {
        const id = `${before.name} ${change.message}`;
        if (!findings.has(id)) findings.set(id, { tracker: before.name, ...change, apps: [] });
        const { apps } = findings.get(id)!;
        if (!apps.includes(app)) apps.push(app);
      }
    }
  }
  const inUse = new Set(releases.flatMap(({ trackers }) => trackers.map(({ name }) => name)));
  return {
    ok: ![...findings.values()].some(({ breaking }) => breaking),
    findings: [...findings.values()].sort((a, b) => Number(b.breaking) - Number(a.breaking)),
    added: [...new Set(definitions.map(({ name }) => name))].filter((name) => !inUse.has(name)),
    apps: [...new Set(releases.filter(({ trackers }) => trackers.length > 0).map(({ app }) => app))],
  };
}

function changesTo(
  before: TrackerDefinition,
  definitions: readonly TrackerDefinition[],
): (DefinitionChange | Omit<TrackerFinding, 'tracker' | 'apps'>)[] {
  const successors = definitions.filter(({ name }) => name === before.name);
  if (successors.length > 0) return successors.flatMap((after) => compareDefinitions(before, after));
  return [{ kind: 'removed', breaking: true, message: `${signatureOf(before)} is removed` }];
}

async function readReleases(registry: OperatorRegistry): Promise<Release[]> {
  const releases = await registry.run(operatorSql.readCurrentReleases);
  return releases.map((release) => ({ ...release, trackers: JSON.parse(release.trackers) as ReleasedTracker[] }));
}

function versionOf({ params, keys }: Pick<TrackerDefinition, 'params'> & { keys?: readonly string[] | null }): string {
  return JSON.stringify([params, keys ?? null]);
}
