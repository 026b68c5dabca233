import { type Column, type Condition, conjuncts, type Scan, type Value } from './query.js';

/** Each row that matters has one of these values in one of these columns. */
export type Confinement = readonly { readonly column: string; readonly values: readonly Value[] }[];

/** Whether a value can be relied on. */
export type Trust = (value: Value) => boolean;

interface Choice {
  readonly confinement: Confinement;
  /** The lower, the fewer rows it is likely to take in. */
  readonly breadth: number;
}

/** The narrowest confinement of the scan's keys that follows from the condition. */
export function confine(scan: Scan, condition: Condition, trust: Trust): Confinement | undefined {
  return choose(scan, conjuncts(condition), trust)?.confinement;
}

/** The lists that the column is in, itself or by way of the columns that it equals. */
export function listsOf(column: Column, parts: readonly Condition[]): (readonly Value[])[] {
  const equals = new Set([column]);
  for (const known of equals) {
    for (const part of parts) {
      if (part.kind === 'equal' && part.columns.includes(known)) part.columns.forEach((other) => equals.add(other));
    }
  }
  return parts.flatMap((part) => (part.kind === 'in' && equals.has(part.column) ? [part.values] : []));
}

function choose(scan: Scan, parts: readonly Condition[], trust: Trust): Choice | undefined {
  const choices: Choice[] = [];
  scan.table.columns.forEach(({ name, kind, unique }, index) => {
    if (kind === undefined || scan.table.tags.kindOf(name) !== kind) return;
    for (const values of listsOf(scan.fields[index]!.column, parts)) {
      if (!values.every(trust)) continue;
      // A text that is not unique is more often a state, such as 'published', than a reference.
      const breadth = (unique ? 0 : kind === 'text' ? 4 : 1) + Math.max(0, ...values.map(doubtOf));
      choices.push({ confinement: [{ column: name, values }], breadth });
    }
  });
  const plain = parts.filter((part) => part.kind !== 'or');
  for (const part of parts) {
    if (part.kind !== 'or') continue;
    const branches: Choice[] = [];
    for (const branch of part.parts) {
      const choice = choose(scan, [...plain, ...conjuncts(branch)], trust);
      if (choice === undefined) break;
      branches.push(choice);
    }
    if (branches.length < part.parts.length) continue;
    const breadth = branches.reduce((widest, choice) => Math.max(widest, choice.breadth), 0);
    choices.push({ confinement: branches.flatMap((choice) => choice.confinement), breadth });
  }
  return choices.sort((a, b) => a.breadth - b.breadth)[0];
}

function doubtOf(value: Value): number {
  return 'output' in value ? (value.hiddenByNull ? 6 : 2) : 0;
}
