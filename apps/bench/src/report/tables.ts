import { type Results, type RowResult, type Verdict, verdictsOf } from './results.js';
import { median } from './statistics.js';

const START = '<!-- results:start -->';
const END = '<!-- results:end -->';

export function figure(value: number): string {
  return value.toLocaleString(
    'en-US',
    Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );
}

/** Markdown that also lines up in a terminal. */
function table(head: string[], rows: string[][]): string {
  const widths = head.map((_, column) => Math.max(3, ...[head, ...rows].map((cells) => cells[column]!.length)));
  const line = (cells: string[]) => `| ${cells.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`;
  return [head, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

export function comparisonOf({ subject, rival }: Verdict): string {
  return rival === undefined ? subject : `${subject} ÷ ${rival}`;
}

function verdictCells(verdict: Verdict): string[] {
  const times = verdict.rival === undefined ? '' : 'x';
  const target = `${verdict.bound} ${figure(verdict.limit)}${times}`;
  return [comparisonOf(verdict), figure(verdict.value) + times, target, verdict.met ? 'met' : '**missed**'];
}

/** Each row's first target, and every other that it missed. */
const isHeadline = ({ met }: Verdict, index: number): boolean => index === 0 || !met;

export function summary(rows: readonly RowResult[], shows: typeof isHeadline = () => true): string {
  const cells = rows.flatMap((row) =>
    row.error === undefined
      ? verdictsOf(row)
          .filter(shows)
          .map((verdict, index) => [index === 0 ? row.title : '', ...verdictCells(verdict)])
      : [[row.title, '', '', '', '**failed**']],
  );
  return table(['Work', 'Measure', 'Result', 'Target', 'Verdict'], cells);
}

export function details({ id, title, series, error }: RowResult): string {
  const cells = series.map(({ name, unit, samples }) => [
    name,
    samples.length === 0 ? '' : figure(median(samples)),
    unit,
    samples.length < 2 ? '' : `${figure(Math.min(...samples))} to ${figure(Math.max(...samples))}`,
  ]);
  const body = error === undefined ? table(['Measure', 'Median', 'Unit', 'Spread'], cells) : `Failed: ${error}`;
  return `### ${title} (\`${id}\`)\n\n${body}`;
}

/** The page, with the headline results in place of whatever was between its markers. */
export function withResults(page: string, { command, environment, rows }: Results): string {
  const [start, end] = [page.indexOf(START), page.indexOf(END)];
  if (start < 0 || end < start) throw new Error(`The page needs ${START} and then ${END}`);
  const setting = Object.entries(environment).map(([name, value]) => `${name}: ${value}.`);
  const parts = [summary(rows, isHeadline), [`Measured with \`${command}\`.`, ...setting].join(' ')];
  return [page.slice(0, start) + START, ...parts, page.slice(end)].join('\n\n');
}
