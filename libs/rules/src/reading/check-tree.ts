import { labelOfPath, type Path } from '../compiling/field.js';
import { compileDocument } from '../compiling/rule-set.js';
import { slipsIn } from '../compiling/slips.js';
import type { RuleProblem } from '../errors.js';
import type { Tree } from './yaml-tree.js';

export type PlaceOf = (offset: number) => { file: string; line: number; column: number };

/** Throws the first problem of each rule where the file is invalid. Otherwise it gives the first slip of each. */
export function checkTree(tree: Tree, placeOf: PlaceOf): RuleProblem[] {
  compileDocument(tree.value, { locate: (path) => placeOf(nodeAt(tree, path).offset) });
  return firstOfEachRule([...misreadings(tree, [], placeOf), ...slipsOf(tree, placeOf)]);
}

function firstOfEachRule(problems: readonly RuleProblem[]): RuleProblem[] {
  const first = new Map<string, RuleProblem>();
  for (const problem of problems) {
    const [rule = ''] = /^rules\[\d+\]/.exec(problem.path) ?? [];
    if (!first.has(rule)) first.set(rule, problem);
  }
  return [...first.values()].sort((a, b) => a.line! - b.line!);
}

function* slipsOf(tree: Tree, placeOf: PlaceOf): Generator<RuleProblem> {
  for (const { path, cause, character } of slipsIn(tree.value)) {
    const { offset, written = '' } = nodeAt(tree, path);
    const escape = character?.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
    if (escape !== undefined && written.startsWith('"') && written.toLowerCase().includes(escape)) continue;
    const way = escape === undefined ? '' : `. If it is meant, write ${escape} in double quotes`;
    yield { ...placeOf(offset), path: labelOfPath(path), cause: cause + way };
  }
}

function* misreadings({ offset, misread, children }: Tree, path: Path, placeOf: PlaceOf): Generator<RuleProblem> {
  if (misread !== undefined) yield { ...placeOf(offset), path: labelOfPath(path), cause: misread };
  for (const [key, child] of children ?? []) yield* misreadings(child, [...path, key], placeOf);
}

/** Where the path leads, or as far as it does. */
function nodeAt(tree: Tree, path: Path): Tree {
  return path.reduce((parent, key) => parent.children?.get(key) ?? parent, tree);
}
