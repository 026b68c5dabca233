import type { Count, DescribedTarget, HistoryEntry, ProcessName, Time } from '@keytracker/operations';
import { printable } from './terminal.js';

/** One long cell does not push the columns of every other row aside. */
const WIDEST_COLUMN = 48;

export function table(rows: readonly (readonly string[])[], indent = ''): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.min(Math.max(widest, row[column]!.length), WIDEST_COLUMN), 0),
  );
  return cells.map((row) => {
    const filled = row.slice(0, row.findLastIndex((cell) => cell !== '') + 1);
    return indent + filled.map((cell, n) => (n < filled.length - 1 ? cell.padEnd(widths[n]!) : cell)).join('  ');
  });
}

export function number(value: number): string {
  return value.toLocaleString('en-US');
}

/** `10,000+` where counting stopped. */
export function count({ value, exact, estimate }: Count): string {
  if (estimate !== undefined) return `about ${number(estimate)}`;
  return number(value) + (exact ? '' : '+');
}

export function plural(amount: number | Count, one: string, many = `${one}s`): string {
  const text = typeof amount === 'number' ? number(amount) : count(amount);
  return `${text} ${text === '1' ? one : many}`;
}

export function duration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 120_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  const minutes = milliseconds / 60_000;
  if (minutes < 120) return `${Math.round(minutes)} min`;
  return minutes < 48 * 60 ? `${Math.round(minutes / 60)} h` : `${Math.round(minutes / 1440)} days`;
}

export function time(iso: Time): string {
  return iso.replace(/\.\d+Z$/, 'Z');
}

export function processName({ app, host, pid }: Omit<ProcessName, 'id'>): string {
  return `${app} (${host}:${pid})`;
}

/** `User(42) [in books, soft]`. */
export function target({ kind, target: label, app, mode, soft, only }: DescribedTarget): string {
  const details = [
    ...(app === null ? [] : [`in ${app}`]),
    ...(mode === 'reference' ? ['reference'] : []),
    ...(soft ? ['soft'] : []),
    ...Object.entries(only ?? {}).map(([name, value]) => `${name} ${JSON.stringify(value)}`),
  ];
  return (kind === 'tracker' ? label : `${kind} ${label}`) + (details.length > 0 ? ` [${details.join(', ')}]` : '');
}

export function historyRow(entry: HistoryEntry): string[] {
  const late = entry.heldUpBy.length > 0 ? ` for ${entry.heldUpBy.map(processName).join(', ')}` : '';
  const waited = entry.waitedMs === null ? 'delivered' : `waited ${duration(entry.waitedMs)}${late}`;
  return [
    `#${entry.position}`,
    time(entry.at),
    target(entry),
    `by ${entry.actor ?? 'the registry'}`,
    entry.delivered ? waited : 'under way',
    entry.reason ?? '',
  ];
}

export function notes(sentences: readonly string[]): string[] {
  return sentences.length === 0 ? [] : ['', ...sentences.map((sentence) => `Note: ${sentence}`)];
}
