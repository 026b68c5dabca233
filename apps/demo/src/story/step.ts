import { isDeepStrictEqual, styleText } from 'node:util';
import type { HttpClient } from './http.js';

export interface Step {
  title: string;
  /** Throws where the step does not hold. */
  play(apps: { accounts: HttpClient; library: HttpClient; database: string }): Promise<void>;
}

/** Prints something that the story did. */
export function say(action: string): void {
  console.log(`    ${styleText('dim', `> ${action}`)}`);
}

/** Prints what was seen, and throws unless it is what was expected. */
export function check<T>(what: string, seen: T, expected: T): void {
  if (!isDeepStrictEqual(seen, expected)) throw new Error(`${what}: expected ${show(expected)}, got ${show(seen)}`);
  console.log(`    ${styleText('green', '✓')} ${what}: ${show(seen)}`);
}

function show(value: unknown): string {
  return Array.isArray(value) ? value.map(show).join(', ') || 'nothing' : String(value);
}
