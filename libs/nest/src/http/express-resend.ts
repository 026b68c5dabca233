import type { ServerResponse } from 'node:http';
import { ResponseGate } from './response-gate.js';

type Response = ServerResponse & { send(body?: unknown): unknown };

/** One that `send` leaves as it is. */
const FINAL_TYPE = /^[a-z\d.+-]+\/[a-z\d.+-]+; charset=utf-8$/;

let lastSeen: { readonly send: unknown; readonly isExpress: boolean } | undefined;

/**
 * Sends a body that `send` has sent before, and whose headers are set. Express takes long to find that only the length
 * is missing, so it is left out where that is plain and nobody has wrapped it.
 */
export function resend(response: Response, body: unknown): void {
  if (typeof body !== 'string' || !lacksOnlyLength(response) || !isOwnSend(response.send)) {
    response.send(body);
    return;
  }
  const length = Buffer.byteLength(body);
  response.setHeader('Content-Length', String(length));
  // Text leaves in one piece with the headers, and in their encoding. Middleware gets bytes, as it did on the miss.
  if (length === body.length && ResponseGate.endsDirectly(response)) response.end(body, 'latin1');
  else response.end(Buffer.from(body));
}

function lacksOnlyLength(response: Response): boolean {
  const { method, headers } = response.req;
  const isConditional = headers['if-none-match'] !== undefined || headers['if-modified-since'] !== undefined;
  if (method !== 'GET' || isConditional || response.statusCode !== 200) return false;
  const type = response.getHeader('content-type');
  const isTyped = typeof type === 'string' && FINAL_TYPE.test(type);
  return isTyped && response.getHeader('etag') !== undefined && response.getHeader('transfer-encoding') === undefined;
}

/** By its source, as tracers replace it on Express's own prototype. One that is not recognized is called. */
function isOwnSend(send: Response['send']): boolean {
  if (lastSeen?.send !== send) {
    lastSeen = { send, isExpress: /^function send\(body\)[^]*app\.get\('etag fn'\)/.test(String(send)) };
  }
  return lastSeen.isExpress;
}
