import type { FrameworkRequest } from './platform.js';

/** A parameter of a handler that takes the route's params or query: all of them, or the one that `name` gives. */
export interface UrlSlot {
  readonly part: 'params' | 'query';
  readonly index: number;
  readonly name: string | undefined;
}

/** The request with its params and query as the pipes gave them to the handler; `undefined` where they read the same. */
export function pipedRequest(
  request: FrameworkRequest,
  slots: readonly UrlSlot[],
  args: readonly unknown[],
): FrameworkRequest | undefined {
  let piped: Record<UrlSlot['part'], Record<string, unknown>> | undefined;
  for (const { part, index, name } of slots) {
    const given = name === undefined ? Object.entries(args[index] ?? {}) : [[name, args[index]] as const];
    for (const [member, value] of given) {
      if (!['string', 'number', 'bigint', 'boolean'].includes(typeof value)) continue;
      if (String(value) === request[part][member]) continue;
      (piped ??= { params: { ...request.params }, query: { ...request.query } })[part][member] = String(value);
    }
  }
  return piped && Object.create(request, { params: { value: piped.params }, query: { value: piped.query } });
}
