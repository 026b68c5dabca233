import type { IncomingMessage } from 'node:http';
import { messageOf } from '@keytracker/core';
import { Refusal } from './refusal.js';

/** Room for the largest rule file, 1 MiB, with its escapes. */
const MOST_BYTES = 2 * 1024 * 1024;

export async function readJsonObject(request: IncomingMessage): Promise<Record<string, unknown>> {
  // No HTML form can send this type.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new Refusal('not-json', 'Send the body with "Content-Type: application/json"');
  }
  const bytes = await readBounded(request);
  let body: unknown;
  try {
    body = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch (error) {
    throw new Refusal('invalid-input', `The body is not JSON in UTF-8: ${messageOf(error)}`);
  }
  if (typeof body === 'object' && body !== null && !Array.isArray(body)) return body as Record<string, unknown>;
  throw new Refusal('invalid-input', 'The body must be a JSON object');
}

async function readBounded(request: IncomingMessage): Promise<Buffer> {
  const tooLarge = (): Refusal => new Refusal('too-large', 'The body may have at most 2 MiB');
  if (Number(request.headers['content-length']) > MOST_BYTES) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  // Destroying the request would take the socket, and the answer, with it.
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MOST_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
