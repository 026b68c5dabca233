import {
  attempt,
  checkTrackerName,
  describe,
  exceedsBytes,
  LIMITS,
  possibleTrackerIds,
  signatureOf,
  spell,
  toFlag,
  toName,
} from '@keytracker/core';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { strayIn } from '@keytracker/rules';
import { toText } from '../support/input.js';
import { unknownName } from '../support/nearest.js';
import { checkBareArgument } from '../support/typed-text.js';
import type { TrackerRef } from '../types/common.js';
import { resolveSqlTracker } from './sql-trackers.js';

const ARGUMENT = /\s*(?:("(?:[^"\\]|\\.)*")|([^\s,"()]+))\s*(?:,(?!$)|$)/gy;

/** The apps that are named, in the registry's order, or else all. A misspelled one would quietly match nothing. */
export async function resolveApps(registry: OperatorRegistry, names: readonly string[] | undefined): Promise<string[]> {
  for (const name of names ?? []) toName(name, "An app's name");
  const known = await registry.run(operatorSql.readAppNames);
  const unknown = names?.find((name) => !known.includes(name));
  if (unknown !== undefined) throw unknownName('app', unknown, known);
  return known.filter((name) => names?.includes(name) ?? true);
}

export function resolveApp(registry: OperatorRegistry, name: string | undefined): Promise<string[]> {
  return resolveApps(registry, name === undefined ? undefined : [name]);
}

/** The tracker's id under each definition that an app has published. They differ only where the apps do. */
export async function resolveTracker(registry: OperatorRegistry, ref: TrackerRef): Promise<string[]> {
  const { name, args } = parseRef(ref);
  const catalog = await registry.run(operatorSql.readCatalog);
  const definitions = catalog.filter((row) => row.name === name);
  const fromSql = definitions.length === 0 ? await resolveSqlTracker(registry, name, args) : undefined;
  if (fromSql !== undefined) return fromSql;
  const types = definitions.map(({ params }) => params.map(({ type }) => type));
  if (!toFlag(ref.unlisted, 'unlisted')) {
    if (definitions.length === 0) throw unknownName('tracker', name, [...new Set(catalog.map((row) => row.name))]);
    const fits = types.some(
      (list) => list.length === args.length && list.every((type, index) => spell(type, args[index]) !== undefined),
    );
    if (!fits) {
      const signatures = [...new Set(definitions.map(signatureOf))].join(' or ');
      throw new TypeError(`The arguments do not fit ${signatures}; got ${args.map(describe).join(', ') || 'none'}`);
    }
  }
  return possibleTrackerIds(name, args, types).sort();
}

/** Reads `User` with `args`, or a whole id such as `User(42)`. */
export function parseRef({ tracker, args = [] }: TrackerRef): { name: string; args: readonly string[] } {
  if (!Array.isArray(args)) throw new TypeError(`args must be a list; got ${describe(args)}`);
  const [, name = tracker, list] = /^([^(]*)\((.*)\)$/s.exec(toText(tracker, 'tracker')) ?? [];
  const stray = list === undefined ? strayIn(name) : undefined;
  if (stray !== undefined) throw new TypeError(`The tracker ${describe(tracker)} ${stray.cause}. Remove it`);
  checkTrackerName(name);
  if (list !== undefined && args.length > 0) throw new TypeError(`${describe(tracker)} has its arguments already`);
  // JSON has numbers, and a safe integer is not mistaken for another.
  const given = args.map((arg: string) => toText(Number.isSafeInteger(arg) ? String(arg) : arg, 'Each of args'));
  const all = list === undefined ? given.map((arg) => checkBareArgument(name, arg)) : parseArguments(name, list);
  if (all.some((arg) => exceedsBytes(arg, LIMITS.argumentBytes))) {
    throw new TypeError(`An argument of ${name} is longer than the limit of 1 KiB`);
  }
  return { name, args: all };
}

function parseArguments(name: string, list: string): string[] {
  const matches = [...list.matchAll(ARGUMENT)];
  const refuse = (): never => {
    throw new TypeError(`${describe(`${name}(${list})`)} is not a tracker such as User(42) or Pair("a b",c)`);
  };
  if (matches.map(([text]) => text).join('') !== list) refuse();
  return matches.map(([, quoted, bare]) => {
    if (bare !== undefined) return checkBareArgument(name, bare);
    return attempt(() => JSON.parse(quoted!) as string) ?? refuse();
  });
}
