import { describe } from '@keytracker/core';
import { isAlias, isMap, isScalar, type ParsedNode, parseDocument, type Scalar, type YAMLMap } from 'yaml';
import { RULE_LIMITS } from '../limits.js';

const DEEPEST = 20;
const TOO_DEEP = `values are nested more than ${DEEPEST} deep`;
const STRING_TAG = 'tag:yaml.org,2002:str';

const HINTS: Readonly<Record<string, string>> = {
  BAD_DQ_ESCAPE: 'In double quotes, write each backslash twice',
  TAG_RESOLVE_FAILED: 'Put text that starts with ! in quotes',
};

/** What the parser's own message does not explain, in the line where it stopped. */
const PASTED = [
  [/^```/, 'Remove the Markdown fence'],
  [/^\s*\/[/*]/, 'Comments start with #'],
  [/\u00a0/, 'The line holds a no-break space'],
] as const;

/** A value with the place where it was written. */
export interface Tree {
  readonly value: unknown;
  /** For a map's value, that of its key. */
  readonly offset: number;
  readonly children?: ReadonlyMap<string | number, Tree>;
  /** How many values it holds with every alias written out. */
  readonly size: number;
}

type Refuse = (offset: number, cause: string) => never;

/** Reads YAML, and so JSON. The library's own conversion takes quadratic time on many keys or aliases, and has no places. */
export function readTree(text: string, refuse: Refuse): Tree {
  const document = parseDocument(text, { uniqueKeys: false, prettyErrors: false, version: '1.2', merge: false });
  for (const { code, pos, message } of [...document.errors, ...document.warnings]) {
    if (code === 'RESOURCE_EXHAUSTION') refuse(pos[0], TOO_DEEP);
    if (code === 'MULTIPLE_DOCS') refuse(pos[0], 'a second document starts here, and a file may hold only one');
    const line = text.slice(text.lastIndexOf('\n', pos[0]) + 1).split('\n', 1)[0]!;
    const pasted = PASTED.find(([sign]) => sign.test(line));
    refuse(pos[0], [message, pasted?.[1] ?? HINTS[code]].filter(Boolean).join('. '));
  }
  if (document.contents === null) refuse(0, 'the file is empty. For no rules, write rules: []');
  return new TreeReader(refuse).read(document.contents, 0, 0);
}

class TreeReader {
  readonly #refuse: Refuse;
  readonly #anchors = new Map<string, Tree>();

  constructor(refuse: Refuse) {
    this.#refuse = refuse;
  }

  read(node: ParsedNode | null, parentOffset: number, depth: number): Tree {
    if (node === null) return { value: null, offset: parentOffset, size: 1 };
    const [offset] = node.range;
    if (isAlias(node)) {
      const unknown = `no anchor ${describe(node.source)} ends before this alias. Put text that starts with * in quotes`;
      return this.#anchors.get(node.source) ?? this.#refuse(offset, unknown);
    }
    if (depth > DEEPEST) this.#refuse(offset, TOO_DEEP);
    if (node.tag !== undefined && node.tag !== STRING_TAG) this.#refuse(offset, `${describe(node.tag)} is a YAML tag`);
    const tree = isScalar(node)
      ? { value: valueOf(node), offset, size: 1 }
      : this.#collection(
          isMap(node)
            ? this.#fields(node, depth + 1)
            : new Map(node.items.map((item, index) => [index, this.read(item, offset, depth + 1)])),
          isMap(node),
          offset,
        );
    if (node.anchor !== undefined) this.#anchors.set(node.anchor, tree);
    return tree;
  }

  #collection(children: ReadonlyMap<string | number, Tree>, named: boolean, offset: number): Tree {
    const entries = [...children].map(([key, { value }]) => [key, value] as const);
    const size = [...children.values()].reduce((sum, child) => sum + child.size, 1);
    if (size > RULE_LIMITS.valuesPerFile) {
      this.#refuse(offset, 'with its aliases written out, this holds more than the limit of 100,000 values');
    }
    return { value: named ? Object.fromEntries(entries) : entries.map(([, value]) => value), offset, children, size };
  }

  #fields(node: YAMLMap.Parsed, depth: number): Map<string | number, Tree> {
    const fields = new Map<string | number, Tree>();
    for (const { key, value } of node.items) {
      const [offset] = (key ?? node).range;
      const named = this.read(key, offset, depth);
      if (named.children !== undefined) this.#refuse(offset, 'a key must be text');
      const name = String(named.value);
      if (fields.has(name)) this.#refuse(offset, `the key ${describe(name)} is given twice`);
      fields.set(name, { ...this.read(value, offset, depth), offset });
    }
    const merged = fields.get('<<');
    fields.delete('<<');
    return merged === undefined ? fields : this.#merge(merged, fields);
  }

  /** `<<: *anchor`: the map's own fields win, then those of the earlier maps. */
  #merge(merged: Tree, fields: Map<string | number, Tree>): Map<string | number, Tree> {
    for (const { value, children } of Array.isArray(merged.value) ? merged.children!.values() : [merged]) {
      if (children === undefined || Array.isArray(value))
        this.#refuse(merged.offset, '<< takes a map, or a list of maps');
      for (const [name, child] of children) if (!fields.has(name)) fields.set(name, child);
      if (fields.size > RULE_LIMITS.items) this.#refuse(merged.offset, 'this merges more than the limit of 100 fields');
    }
    return fields;
  }
}

/** `007` and `1.10` are ids far more often than numbers, so whatever would not be written back the same stays text. */
function valueOf({ value, source }: Scalar.Parsed): unknown {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || String(value) === source
    ? value
    : source;
}
