import type { OutgoingHttpHeader, OutgoingHttpHeaders } from 'node:http';
import type { HeaderStore } from '../http/platform.js';

type Value = string | string[];

/** What the handler did to one header. */
export type HeaderChange = ['set' | 'append', name: string, value: Value] | ['remove', name: string];

export type SetHeader = (name: string, value: OutgoingHttpHeader) => void;

/** These describe one transfer, not the response. */
const NEVER_REPLAYED = new Set(['connection', 'content-length', 'date', 'keep-alive', 'transfer-encoding', 'x-cache']);

/** The headers as they are now. Node adds to a list in place, so lists are copied. */
export function snapshot(headers: OutgoingHttpHeaders): Map<string, Value> {
  const copy = new Map<string, Value>();
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined) copy.set(name.toLowerCase(), Array.isArray(value) ? value.map(String) : String(value));
  }
  return copy;
}

export type Snapshot = ReturnType<typeof snapshot>;

/** What middleware and guards set is in `before`. It belongs to one request, also where the handler added to it. */
export function changesBetween(before: Snapshot, after: Snapshot): HeaderChange[] {
  const changes: HeaderChange[] = [];
  for (const [name, value] of after) {
    const earlier = before.get(name);
    if (JSON.stringify(earlier) === JSON.stringify(value)) continue;
    const added = earlier === undefined ? undefined : addedTo(earlier, value);
    changes.push(added === undefined ? ['set', name, value] : ['append', name, added]);
  }
  for (const name of before.keys()) if (!after.has(name)) changes.push(['remove', name]);
  return changes.filter(([, name]) => !NEVER_REPLAYED.has(name));
}

function addedTo(earlier: Value, value: Value): Value | undefined {
  if (typeof value === 'string') {
    const prefix = `${[earlier].flat().join(', ')},`;
    return value.startsWith(prefix) ? value.slice(prefix.length) : undefined;
  }
  const lines = [earlier].flat();
  return lines.every((line, index) => line === value[index]) ? value.slice(lines.length) : undefined;
}

export function applyChanges(changes: readonly HeaderChange[], store: HeaderStore, set: SetHeader): void {
  for (const change of changes) {
    const name = change[1];
    if (change[0] === 'remove') store.removeHeader(name);
    else set(name, joined(change[0] === 'append' ? store.getHeader(name) : undefined, change[2]));
  }
}

function joined(present: OutgoingHttpHeader | undefined, value: Value): Value {
  if (present === undefined) return typeof value === 'string' ? value.trimStart() : [...value];
  const earlier = [present].flat().map(String);
  if (typeof value !== 'string') return [...earlier, ...value];
  return earlier.length === 0 ? value.trimStart() : `${earlier.join(', ')},${value}`;
}

/** The items of a header such as `Vary`, in lower case. */
export function listIn(value: OutgoingHttpHeader | undefined): string[] {
  if (value === undefined) return [];
  return String(value)
    .split(',')
    .map((item) => item.trim().toLowerCase())
    .filter(Boolean);
}

export function forbidsStoring(cacheControl: OutgoingHttpHeader | undefined): boolean {
  return (
    cacheControl !== undefined && listIn(cacheControl).some((directive) => /^(no-store|private)($|=)/.test(directive))
  );
}
