import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';

type Given = OutgoingHttpHeaders | OutgoingHttpHeader[];

/** Calls `listener` once, when the response has all its headers and they can still be changed. */
export function beforeHead(response: ServerResponse, listener: () => void): void {
  const own = Object.hasOwn(response, 'writeHead') ? response.writeHead : undefined;
  response.writeHead = (...args: unknown[]) => {
    // Express gives the response its prototype after this has run.
    const writeHead = (own ?? Object.getPrototypeOf(response).writeHead) as (...args: unknown[]) => ServerResponse;
    if (response.headersSent) return writeHead.apply(response, args);
    const [status, second, third] = args;
    const hasMessage = typeof second === 'string';
    // Fastify passes all its headers here, and Node would put them over the listener's.
    adopt(response, ((hasMessage ? third : (third ?? second)) ?? {}) as Given);
    listener();
    return writeHead.apply(response, hasMessage ? [status, second] : [status]);
  };
}

function adopt(response: ServerResponse, given: Given): void {
  if (!Array.isArray(given)) {
    for (const [name, value] of Object.entries(given)) response.setHeader(name, value!);
    return;
  }
  // Names and values in turn, or in pairs. A name may come more than once.
  const items = (Array.isArray(given[0]) ? given.flat() : given) as string[];
  for (let index = 0; index < items.length; index += 2) response.removeHeader(items[index]!);
  for (let index = 0; index < items.length; index += 2) response.appendHeader(items[index]!, items[index + 1]!);
}
