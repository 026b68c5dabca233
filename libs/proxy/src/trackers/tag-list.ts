import { isUtf8 } from 'node:buffer';
import { attempt, checkTrackerName, exceedsBytes, LIMITS } from '@keytracker/core';

/** A tracker as the origin wrote it. */
export interface WrittenTag {
  readonly name: string;
  readonly args: readonly string[];
}

const QUOTED = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const ITEM = new RegExp(String.raw`[\s,]*([^\s,()"]+)\s*(?:\(((?:${QUOTED}|[^()"])*)\)\s*)?(?:,|$)`, 'gy');
/** Not in single quotes, as Python would write it: those would become part of the argument. */
const ARGUMENT = new RegExp(String.raw`\s*(${QUOTED}|[^\s,"'()][^\s,"()]*)\s*(?:,(?!$)|$)`, 'gy');

/** Node reads a header as Latin-1. Python writes that too, and most others UTF-8. */
export function headerText(value: string): string {
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

/** Reads `User(7), Users, Pair("a b",c)` as far as it can. `rest` is where it could not, or empty. */
export function parseTags(text: string): { tags: WrittenTag[]; rest: string } {
  const tags: WrittenTag[] = [];
  let end = 0;
  for (const { 0: item, 1: name, 2: list = '' } of text.matchAll(ITEM)) {
    const args = attempt(() => (checkTrackerName(name!), argumentsIn(list.trim())));
    if (args === undefined) break;
    tags.push({ name: name!, args });
    end += item.length;
  }
  return { tags, rest: text.slice(end).replace(/^[\s,]+/, '') };
}

function argumentsIn(list: string): string[] | undefined {
  const matches = [...list.matchAll(ARGUMENT)];
  if (matches.map(([text]) => text).join('') !== list) return undefined;
  const args = matches.map(([, arg]) => (arg!.startsWith('"') ? (JSON.parse(arg!) as string) : arg!));
  return args.some((arg) => exceedsBytes(arg, LIMITS.argumentBytes)) ? undefined : args;
}
