import { type RowResult, verdictsOf } from './results.js';
import { median } from './statistics.js';
import { comparisonOf, figure } from './tables.js';

const plain = (value: number): string => figure(value).replaceAll(',', '');

function csv(lines: string[][]): string {
  const cell = (text: string): string => (/[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  return lines.map((cells) => `${cells.map(cell).join(',')}\n`).join('');
}

export function measuresFile(rows: readonly RowResult[]): string {
  const lines = rows.flatMap(({ id, series }) =>
    series.map(({ name, unit, samples }) => [
      id,
      name,
      samples.length === 0 ? '' : plain(median(samples)),
      unit,
      ...(samples.length < 2 ? ['', ''] : [Math.min(...samples), Math.max(...samples)].map(plain)),
    ]),
  );
  return csv([['row', 'measure', 'median', 'unit', 'lowest', 'highest'], ...lines]);
}

export function targetsFile(rows: readonly RowResult[]): string {
  const lines = rows.flatMap((row) =>
    verdictsOf(row).map((verdict) => [
      row.id,
      comparisonOf(verdict),
      plain(verdict.value),
      `${verdict.bound} ${plain(verdict.limit)}`,
      verdict.met ? 'met' : 'missed',
    ]),
  );
  return csv([['row', 'measure', 'result', 'target', 'verdict'], ...lines]);
}
