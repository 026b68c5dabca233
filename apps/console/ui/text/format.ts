import type { Count } from '@keytracker/operations';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1_000],
] as const;

export const number = (value: number): string => value.toLocaleString('en');

export const compact = (value: number): string => value.toLocaleString('en', { notation: 'compact' });

export const count = ({ value, exact, estimate }: Count): string =>
  estimate === undefined ? number(value) + (exact ? '' : '+') : `about ${number(estimate)}`;

/** Rounded down, so that 100% means no miss at all. */
export function percent(share: number | null): string {
  return share === null ? '–' : `${Math.floor(share * 1000 + 1e-9) / 10}%`;
}

export function plural(amount: number | Count, one: string, many = `${one}s`): string {
  const counted = typeof amount === 'number' ? { value: amount, exact: true } : amount;
  return `${count(counted)} ${counted.value === 1 && counted.exact ? one : many}`;
}

export function duration(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms >= size) ?? ['ms', 1];
  return `${Number((ms / size).toFixed(unit !== 'ms' && ms < size * 10 ? 1 : 0))} ${unit}`;
}

const CLOCK = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const;
const DAY = { month: 'short', day: 'numeric' } as const;

/** In the reader's time zone, like every time on the pages. */
export function moment(at: string | Date, { day = true, seconds = true } = {}): string {
  const date = new Date(at);
  const year = day && date.getFullYear() !== new Date().getFullYear() ? 'numeric' : undefined;
  return date.toLocaleString('en', { ...(day && DAY), year, ...CLOCK, second: seconds ? '2-digit' : undefined });
}
