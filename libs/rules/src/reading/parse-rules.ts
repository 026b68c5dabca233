import { createReadStream } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isUint8Array } from 'node:util/types';
import { checkOptionNames, describe, messageOf } from '@keytracker/core';
import { LineCounter } from 'yaml';
import { InvalidRulesError, type RuleProblem } from '../errors.js';
import { RULE_LIMITS } from '../limits.js';
import type { RuleSet } from '../rule.js';
import { checkTree, type PlaceOf } from './check-tree.js';
import { decode } from './decode.js';
import { readTree } from './yaml-tree.js';

export interface InspectedRules {
  readonly set: RuleSet;
  /** What is valid but may never match. A check fails on these; a program that loads the file must still start. */
  readonly slips: readonly RuleProblem[];
}

/** Reads and checks YAML or JSON. `file` names it in the `InvalidRulesError`. */
export function parseRules(content: string | Uint8Array, options: { file?: string } = {}): RuleSet {
  if (typeof content !== 'string' && !isUint8Array(content)) {
    throw new TypeError(`parseRules takes a file's text or bytes; got ${describe(content)}`);
  }
  checkOptionNames(options, ['file'], 'parseRules');
  return inspectRules(content, options.file).set;
}

export async function loadRules(path: string | URL): Promise<RuleSet> {
  return (await inspectRuleFile(path)).set;
}

export function inspectRules(content: string | Uint8Array, file = '<rules>'): InspectedRules {
  const text = decode(content, file);
  const placeOf = placesIn(text, file);
  const tree = readTree(text, (offset, cause) => {
    throw new InvalidRulesError([{ ...placeOf(offset), path: '', cause }]);
  });
  const slips = checkTree(tree, placeOf);
  const { apps, rules } = tree.value as RuleSet;
  return { set: { ...(apps !== undefined && { apps }), rules, text }, slips };
}

export async function inspectRuleFile(path: string | URL): Promise<InspectedRules> {
  const file = typeof path === 'string' ? path : fileURLToPath(path);
  // One byte past the limit is enough to refuse it.
  const stream = createReadStream(file, { end: RULE_LIMITS.fileBytes });
  const chunks = await stream.toArray().catch((error: unknown) => {
    throw new InvalidRulesError([{ file, path: '', cause: `cannot be read: ${messageOf(error)}` }]);
  });
  return inspectRules(Buffer.concat(chunks as Buffer[]), file);
}

function placesIn(text: string, file: string): PlaceOf {
  let lines: LineCounter | undefined;
  return (offset) => {
    if (lines === undefined) {
      lines = new LineCounter();
      for (const { index } of text.matchAll(/^|(?<=\n)/g)) lines.addNewLine(index);
    }
    const { line, col } = lines.linePos(offset);
    return { file, line, column: col };
  };
}
