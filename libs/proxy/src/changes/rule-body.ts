import { attempt } from '@keytracker/core';
import { UNREAD_BODY } from '@keytracker/rules';
import { decoded, textOf } from '../messages/content.js';
import type { Exchange } from '../messages/exchange.js';

const LONGEST_BODY = 4 * 1024 * 1024;
const JSON_STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The fields of the request's body as rules take them, or `UNREAD_BODY`. What it reads stays in `bodyStart`. */
export async function readRuleBody(exchange: Exchange): Promise<unknown> {
  const { headers, request } = exchange;
  exchange.bodyStart = await readStart(exchange);
  if (!request.readableEnded) return UNREAD_BODY;
  const bytes = await decoded(exchange.bodyStart, headers['content-encoding'], LONGEST_BODY);
  if (bytes === undefined) return UNREAD_BODY;
  const type = headers['content-type'] ?? '';
  const text = textOf(bytes, type) ?? '';
  // Many servers read JSON whatever the type says, and `curl -d` calls it a form.
  const json = /^\s*[[{]/.test(text) ? attempt(() => parseJson(text)) : undefined;
  if (json !== undefined) return json;
  if (!/^(?:multipart\/form-data|application\/x-www-form-urlencoded)/i.test(type)) {
    return /json/i.test(type) ? UNREAD_BODY : undefined;
  }
  const form = new Response(bytes, { headers: { 'content-type': type } });
  return form.formData().then(fieldsOf, () => UNREAD_BODY);
}

function readStart({ request }: Exchange): Promise<Buffer> {
  const parts: Buffer[] = [];
  let length = 0;
  return new Promise((resolve) => {
    const stop = (): void => {
      request.off('data', take).off('end', stop).off('close', stop).pause();
      resolve(Buffer.concat(parts));
    };
    const take = (part: Buffer): void => {
      parts.push(part);
      if ((length += part.length) > LONGEST_BODY) stop();
    };
    request.on('data', take).on('end', stop).on('close', stop);
  });
}

/** A 64-bit id keeps its digits, as it does in the origin. */
function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return value;
  return JSON.parse(text.replace(JSON_STRING_OR_NUMBER, (token) => (/^-?\d{16,}$/.test(token) ? `"${token}"` : token)));
}

/** `items[0][id]` is also `items.id`. Files are no fields. */
function fieldsOf(form: FormData): Record<string, string[]> {
  const fields = Object.create(null) as Record<string, string[]>;
  for (const [name, value] of form) {
    if (typeof value !== 'string') continue;
    const dotted = name.replace(/\[\d*\]/g, '').replace(/\[([^[\]]*)\]/g, '.$1');
    for (const spelling of new Set([name, dotted])) (fields[spelling] ??= []).push(value);
  }
  return fields;
}
