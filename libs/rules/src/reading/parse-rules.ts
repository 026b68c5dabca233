import { createReadStream } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isUint8Array } from 'node:util/types';
import { checkOptionNames, describe, messageOf } from '@keytracker/core';
import type { Path } from '../compiling/field.js';
import { compileDocument } from '../compiling/rule-set.js';
import { InvalidRulesError } from '../errors.js';
import { RULE_LIMITS } from '../limits.js';
import type { RuleSet } from '../rule.js';
import { decode } from './decode.js';
import { readTree, type Tree } from './yaml-tree.js';

/** Reads and checks YAML or JSON. `file` names it in the `InvalidRulesError`. */
export function parseRules(content: string | Uint8Array, options: { file?: string } = {}): RuleSet {
  if (typeof content !== 'string' && !isUint8Array(content)) {
    throw new TypeError(`parseRules takes a file's text or bytes; got ${describe(content)}`);
  }
  checkOptionNames(options, ['file'], 'parseRules');
  const { file = '<rules>' } = options;
  const text = decode(content, file);
  const placeOf = (offset: number): { file: string; line: number; column: number } => {
    const lines = text.slice(0, offset).split('\n');
    return { file, line: lines.length, column: lines.at(-1)!.length + 1 };
  };
  const tree = readTree(text, (offset, cause) => {
    throw new InvalidRulesError([{ ...placeOf(offset), path: '', cause }]);
  });
  compileDocument(tree.value, (path) => placeOf(offsetOf(tree, path)));
  const { apps, rules } = tree.value as RuleSet;
  return { ...(apps !== undefined && { apps }), rules, text };
}

export async function loadRules(path: string | URL): Promise<RuleSet> {
  const file = typeof path === 'string' ? path : fileURLToPath(path);
  // One byte past the limit is enough to refuse it.
  const stream = createReadStream(file, { end: RULE_LIMITS.fileBytes });
  const chunks = await stream.toArray().catch((error: unknown) => {
    throw new InvalidRulesError([{ file, path: '', cause: `cannot be read: ${messageOf(error)}` }]);
  });
  return parseRules(Buffer.concat(chunks as Buffer[]), { file });
}

/** Where the path leads, or as far as it does. */
function offsetOf(tree: Tree, path: Path): number {
  return path.reduce((parent, key) => parent.children?.get(key) ?? parent, tree).offset;
}
