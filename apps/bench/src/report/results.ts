import { median } from './statistics.js';

export interface Series {
  name: string;
  unit: string;
  samples: number[];
}

/** A bound on a series's median or, with rivals, on its ratio to the best of theirs. */
export interface Target {
  bound: 'at least' | 'at most';
  limit: number;
  subject: string;
  rivals: string[];
}

export interface RowResult {
  id: string;
  title: string;
  seconds: number;
  series: Series[];
  targets: Target[];
  /** Why the row did not do its work. */
  error?: string;
}

export interface Results {
  command: string;
  /** Hardware, versions and settings. */
  environment: Record<string, string>;
  rows: RowResult[];
}

export interface Verdict extends Target {
  value: number;
  /** The best of the rivals. */
  rival: string | undefined;
  met: boolean;
}

export function atLeast(limit: number, subject: string, ...rivals: string[]): Target {
  return { bound: 'at least', limit, subject, rivals };
}

export function atMost(limit: number, subject: string, ...rivals: string[]): Target {
  return { bound: 'at most', limit, subject, rivals };
}

export function verdictsOf({ series, targets }: RowResult): Verdict[] {
  const medianOf = (name: string): number => {
    const found = series.find((each) => each.name === name);
    if (found === undefined) throw new Error(`A target names "${name}", which was not measured`);
    return median(found.samples);
  };
  return targets.map((target) => {
    const sign = target.bound === 'at least' ? 1 : -1;
    const [rival] = target.rivals.toSorted((a, b) => sign * (medianOf(b) - medianOf(a)));
    const value = medianOf(target.subject) / (rival === undefined ? 1 : medianOf(rival));
    return { ...target, value, rival, met: Number.isFinite(value) && sign * (value - target.limit) >= 0 };
  });
}
