import type { ServerResponse } from 'node:http';

/** nginx answers 502 where a response's headers overflow this buffer, its default. */
const PROXY_BUFFER_BYTES = 4096;
/** For the status line, the headers that Node and we have yet to add, and nginx's own record of a cached response. */
const RESERVED_BYTES = 800;

/** How long a header's value may be before a proxy with default settings refuses the response. */
export function roomForHeader(url: string, response: ServerResponse): number {
  let used = 0;
  for (const [name, value = []] of Object.entries(response.getHeaders())) {
    for (const line of [value].flat()) used += `${name}: ${line}\r\n`.length;
  }
  // Such a response has no proxy with that buffer before it.
  if (used > PROXY_BUFFER_BYTES) return PROXY_BUFFER_BYTES;
  // A caching nginx keeps its key in the same buffer.
  return Math.max(0, PROXY_BUFFER_BYTES - RESERVED_BYTES - used - url.length);
}
