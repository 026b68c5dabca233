import type { ParamType } from '../api/tracker.js';
import { spell } from './param.js';

const BARE_ARGUMENT = /^[\w.@-]+$/;
/** Tags from SQL stand without quotes: `shop.people(id=7)`, `shop.people(*)`. */
const SQL_ARGUMENT = /^(?:\*|[\p{L}\p{N}_.:/@-]+=#?[\w.-]+)$/u;

/** `User(7)`, `Pair("a:b",c)`. Ids are stored in the log and in entries, so this spelling never changes. */
export function trackerId(name: string, args: readonly string[]): string {
  return `${name}(${args.length === 1 ? quoted(args[0]!) : args.map(quoted).join(',')})`;
}

function quoted(arg: string): string {
  return BARE_ARGUMENT.test(arg) ? arg : JSON.stringify(arg);
}

export function nameOf(id: string): string {
  return id.slice(0, id.indexOf('('));
}

export function argumentsOf(id: string): string[] {
  const spelled = id.slice(id.indexOf('(') + 1, -1).match(/"(?:[^"\\]|\\.)*"|[^,]+/gs) ?? [];
  return spelled.map((arg) => (arg.startsWith('"') ? (JSON.parse(arg) as string) : arg));
}

const MOST_GUESSES = 256;

/**
 * The ids that raw text arguments can stand for, given the parameter types of each known definition. Where none
 * fits, every spelling counts: invalidating too much is safe, and too little is not.
 */
export function possibleTrackerIds(
  name: string,
  args: readonly string[],
  definitions: readonly (readonly ParamType[])[],
): string[] {
  const known = definitions
    .filter((types) => types.length === args.length)
    .map((types) => types.map((type, index) => spell(type, args[index])))
    .filter((spelled): spelled is string[] => !spelled.includes(undefined));
  const ids = new Set((known.length > 0 ? known : everySpelling(args)).map((spelled) => trackerId(name, spelled)));
  if (known.length === 0 && args.length === 1 && SQL_ARGUMENT.test(args[0]!)) ids.add(`${name}(${args[0]})`);
  return [...ids];
}

function everySpelling(args: readonly string[]): string[][] {
  let lists: string[][] = [[]];
  for (const arg of args) {
    const spellings = new Set([spell('int', arg) ?? spell('uuid', arg) ?? arg]);
    if (lists.length < MOST_GUESSES) spellings.add(arg);
    lists = lists.flatMap((list) => [...spellings].map((spelling) => [...list, spelling]));
  }
  return lists;
}
