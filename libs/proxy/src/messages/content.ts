import { isUtf8 } from 'node:buffer';
import { promisify, TextDecoder } from 'node:util';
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

/** Whether it may hold words that `textOf` misreads or leaves out: it is no UTF-8, names no charset, and is no picture or sound. */
export function mayHideText(bytes: Buffer, contentType = ''): boolean {
  return (
    !isUtf8(bytes) && namedDecoder(contentType) === undefined && !/^\s*(?:image|audio|video|font)\//i.test(contentType)
  );
}

/** `undefined` for what is no text, such as an image. */
export function textOf(bytes: Buffer, contentType = ''): string | undefined {
  const guessed = isUtf8(bytes) ? 'utf-8' : /^text\/|json|xml|script/i.test(contentType) ? 'latin1' : undefined;
  const decoder = namedDecoder(contentType) ?? (guessed && new TextDecoder(guessed));
  // All at once, Node 20 reads windows-1252 as ISO 8859-1.
  return decoder ? decoder.decode(bytes, { stream: true }) + decoder.decode() : undefined;
}

function namedDecoder(contentType: string): TextDecoder | undefined {
  const named = /;\s*charset="?([\w-]+)/i.exec(contentType)?.[1];
  return attempt(() => new TextDecoder(named ?? ''));
}
