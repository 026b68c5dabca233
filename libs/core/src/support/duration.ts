import { describe } from './describe.js';

/** Milliseconds, or a number with a unit: `'250ms'`, `'90s'`, `'5m'`, `'2h'`, `'7d'`. */
export type Duration = number | string;

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** `option` names the setting in the error. */
export function toMilliseconds(duration: Duration, option: string, { allowZero = false } = {}): number {
  const milliseconds = typeof duration === 'string' ? parse(duration) : duration;
  if (Number.isFinite(milliseconds) && (milliseconds > 0 || (allowZero && milliseconds === 0))) return milliseconds;
  throw new TypeError(
    `${option} must be a ${allowZero ? 'non-negative' : 'positive'} number of milliseconds ` +
      `or a duration such as '90s', '5m' or '2h'; got ${describe(duration)}`,
  );
}

function parse(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(text) ?? [];
  return Number(amount) * (UNITS[unit] ?? NaN);
}
