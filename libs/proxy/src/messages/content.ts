import { isUtf8 } from 'node:buffer';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import { attempt } from '@keytracker/core';

const DECODERS = new Map([
  ['gzip', promisify(unzip)],
  ['deflate', promisify(unzip)],
  ['br', promisify(brotliDecompress)],
]);

/** A body without its `Content-Encoding`. `undefined` where that is unknown or broken, or the result too long. */
export async function decoded(body: Buffer, coding: string | undefined, limit: number): Promise<Buffer | undefined> {
  const name = coding?.toLowerCase() ?? 'identity';
  if (name === 'identity' || body.length === 0) return body;
  return DECODERS.get(name)?.(body, { maxOutputLength: limit }).catch(() => undefined);
}

/** `undefined` for what is no text, such as an image. */
export function textOf(bytes: Buffer, contentType = ''): string | undefined {
  const named = /;\s*charset="?([\w-]+)/i.exec(contentType)?.[1];
  const guessed = isUtf8(bytes) ? 'utf-8' : /^text\/|json|xml|script/i.test(contentType) ? 'latin1' : undefined;
  const decoder = attempt(() => new TextDecoder(named ?? '')) ?? (guessed && new TextDecoder(guessed));
  return decoder?.decode(bytes);
}
