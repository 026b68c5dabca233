import type { IncomingMessage } from 'node:http';
import type { Operations } from '@keytracker/operations';
import { readJsonObject } from '../http/body.js';
import { Refusal } from '../http/refusal.js';
import { checkNames, readQuery } from './input.js';
import { type Route, ROUTES } from './routes.js';

/** Answers a request that has passed the guards. `path` is what follows `/api/`. */
export async function answer(
  request: IncomingMessage,
  path: string,
  search: URLSearchParams,
  { operations, readOnly }: { operations: Operations; readOnly: boolean },
): Promise<unknown> {
  const { route, name } = findRoute(request.method, path);
  if (readOnly && route.access !== 'read') throw new Refusal('read-only', 'This console is read-only');

  const hasBody = route.method === 'POST' || route.method === 'PUT';
  const query = readQuery(search, hasBody ? [] : route.fields);
  const input = hasBody ? checkNames(await readJsonObject(request), route.fields) : query;
  return route.run(actingAs(operations, request), input as never, { name, readOnly });
}

function findRoute(method: string | undefined, path: string): { route: Route; name: string } {
  const segments = path.split('/');
  const candidates = ROUTES.filter((route) => {
    const expected = route.path.split('/');
    return expected.length === segments.length && expected.every((part, at) => part === '*' || part === segments[at]);
  });
  if (candidates.length === 0) throw new Refusal('not-found', 'No such endpoint');

  const route = candidates.find((candidate) => candidate.method === method);
  const allowed = candidates.map((candidate) => candidate.method).join(', ');
  if (!route) throw new Refusal('wrong-method', `Use ${allowed}`, { Allow: allowed });
  try {
    return { route, name: decodeURIComponent(segments[route.path.split('/').indexOf('*')] ?? '') };
  } catch {
    throw new Refusal('invalid-input', 'The path has an ill-formed percent escape');
  }
}

function actingAs(operations: Operations, request: IncomingMessage): Operations {
  const actor = request.headers['keytracker-actor'];
  if (actor === undefined) return operations;
  if (typeof actor === 'string' && /^[ -~]{1,100}$/.test(actor)) return operations.as(`${actor} via console`);
  throw new Refusal('invalid-input', 'Keytracker-Actor must be 1 to 100 printable ASCII characters');
}
