import { Refusal } from '../http/refusal.js';

const LISTS = ['args', 'patterns'];

/** A misspelt `apps` or `at` must not turn into "every app, now". */
export function checkNames<Input extends object>(input: Input, fields: readonly string[]): Input {
  const unknown = Object.keys(input).find((name) => !fields.includes(name));
  if (unknown === undefined) return input;
  const known = fields.length > 0 ? `the fields are ${fields.join(', ')}` : 'none is expected there';
  throw new Refusal('invalid-input', `Unknown field ${JSON.stringify(unknown.slice(0, 100))}: ${known}`);
}

export function readQuery(search: URLSearchParams, fields: readonly string[]): Record<string, unknown> {
  const names = Object.keys(checkNames(Object.fromEntries(search), fields));
  return Object.fromEntries(names.map((name) => [name, valueOf(name, search.getAll(name))]));
}

function valueOf(name: string, values: string[]): unknown {
  if (LISTS.includes(name)) return values;
  const [value = '', ...others] = values;
  if (others.length > 0) throw new Refusal('invalid-input', `${name} may be given only once`);
  // Anything else stays text, which the operation refuses by name.
  if (['limit', 'range', 'since'].includes(name) && /^\d+$/.test(value)) return Number(value);
  if (name === 'unlisted' && ['true', 'false'].includes(value)) return value === 'true';
  return value;
}
