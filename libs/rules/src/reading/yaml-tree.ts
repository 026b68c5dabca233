import { describe } from '@keytracker/core';
import { isAlias, isMap, isScalar, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import type { Path } from '../compiling/field.js';
import { RULE_LIMITS } from '../limits.js';
import { readDocument, type Refuse, TOO_DEEP } from './yaml-document.js';

/** `rules[0].description`. Any deeper, that name is a field of a request. */
const RULE_FIELD_DEPTH = 3;

const STRING_TAG = 'tag:yaml.org,2002:str';

/** A value with the place where it was written. */
export interface Tree {
  readonly value: unknown;
  /** For a map's value, that of its key. */
  readonly offset: number;
  readonly children?: ReadonlyMap<string | number, Tree>;
  /** A scalar as it stands in the file. */
  readonly written?: string;
  /** How YAML reads it otherwise than it looks. */
  readonly misread?: string;
}

interface Size {
  values: number;
  characters: number;
}

/** Reads YAML, and so JSON. The library's own conversion takes quadratic time on many keys or aliases, and has no places. */
export function readTree(text: string, refuse: Refuse): Tree {
  const { contents } = readDocument(text, refuse);
  if (contents === null) refuse(0, 'the file is empty. For no rules, write rules: []');
  return new TreeReader(text, refuse).read(contents, 0, []);
}

class TreeReader {
  readonly #text: string;
  readonly #refuse: Refuse;
  readonly #anchors = new Map<string, Size & { tree: Tree }>();
  /** Of all that was read so far, with every alias written out. */
  readonly #size: Size = { values: 0, characters: 0 };

  constructor(text: string, refuse: Refuse) {
    this.#text = text;
    this.#refuse = refuse;
  }

  read(node: ParsedNode | null, parentOffset: number, path: Path): Tree {
    if (node === null) return { value: null, offset: parentOffset };
    const [offset] = node.range;
    if (isAlias(node)) {
      const unknown = `no anchor ${describe(node.source)} ends before this alias. Put text that starts with * in quotes`;
      const anchor = this.#anchors.get(node.source) ?? this.#refuse(offset, unknown);
      this.#grow(anchor, offset);
      return anchor.tree;
    }
    if (path.length > RULE_LIMITS.depth) this.#refuse(offset, TOO_DEEP);
    if (node.tag !== undefined && node.tag !== STRING_TAG) this.#refuse(offset, `${describe(node.tag)} is a YAML tag`);
    const before = { ...this.#size };
    const tree = isScalar(node)
      ? this.#scalar(node, path)
      : collection(
          isMap(node)
            ? this.#fields(node, path)
            : new Map(node.items.map((item, index) => [index, this.read(item, offset, [...path, index])])),
          isMap(node),
          offset,
        );
    this.#grow({ values: 1, characters: typeof tree.value === 'string' ? tree.value.length : 0 }, offset);
    if (node.anchor !== undefined) {
      const { values, characters } = this.#size;
      this.#anchors.set(node.anchor, {
        tree,
        values: values - before.values,
        characters: characters - before.characters,
      });
    }
    return tree;
  }

  #grow({ values, characters }: Size, offset: number): void {
    const past = (limit: string): never =>
      this.#refuse(offset, `with its aliases written out, the file holds more than the limit of ${limit}`);
    if ((this.#size.values += values) > RULE_LIMITS.valuesPerFile) past('100,000 values');
    if ((this.#size.characters += characters) > RULE_LIMITS.fileBytes) past('1 MiB of text');
  }

  #scalar(node: Scalar.Parsed, path: Path): Tree {
    const [offset, end] = node.range;
    const written = this.#text.slice(offset, end);
    if (path.at(-1) === 'description' && path.length <= RULE_FIELD_DEPTH)
      return { value: valueOf(node), offset, written };
    // Nobody means the line break that ends a block, unless its header says to keep it.
    const value = isBlock(node) && !/^.\d?\+/.test(written) ? String(node.value).trimEnd() : valueOf(node);
    return { value, offset, written, misread: path.length === 0 ? undefined : misreading(node, written, path) };
  }

  #fields(node: YAMLMap.Parsed, path: Path): Map<string | number, Tree> {
    const fields = new Map<string | number, Tree>();
    for (const { key, value } of node.items) {
      const [offset] = (key ?? node).range;
      const named = this.read(key, offset, [...path, '']);
      // A name is no value of its own.
      if (key !== null) this.#size.values--;
      if (named.children !== undefined) this.#refuse(offset, 'a key must be text');
      const name = String(named.value);
      if (fields.has(name)) this.#refuse(offset, `the key ${describe(name)} is given twice`);
      fields.set(name, { ...this.read(value, offset, [...path, name]), offset });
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

function collection(children: ReadonlyMap<string | number, Tree>, named: boolean, offset: number): Tree {
  const entries = [...children].map(([key, { value }]) => [key, value] as const);
  return { value: named ? Object.fromEntries(entries) : entries.map(([, value]) => value), offset, children };
}

function isBlock({ type }: Scalar.Parsed): boolean {
  return type === 'BLOCK_FOLDED' || type === 'BLOCK_LITERAL';
}

function misreading(node: Scalar.Parsed, written: string, path: Path): string | undefined {
  const lines = (isBlock(node) ? written.slice(written.indexOf('\n')) : written).trim();
  if (node.type !== 'BLOCK_LITERAL' && /[^\\]\n/.test(lines)) {
    return 'runs over several lines, which YAML joins with spaces. Write it on one line';
  }
  if (path.at(-2) === 'body' && typeof node.value === 'number' && /^-?\d+\.\d*0$/.test(written)) {
    return `is ${node.value} in a JSON body. Write that, or put it in quotes for the text`;
  }
  return undefined;
}

/** `007` and `1.10` are ids far more often than numbers, so whatever would not be written back the same stays text. */
function valueOf({ value, source }: Scalar.Parsed): unknown {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || String(value) === source
    ? value
    : source;
}
