import { unescape } from 'node:querystring';
import { toUSVString } from 'node:util';

/** A piece of a request. */
export interface Capture {
  /** What a handler sees: percent-encoding undone. */
  readonly text: string;
  /** As it stood in the URL; the same as `text` where it came from elsewhere. */
  readonly sent: string;
}

/** By number, counted from 1, and by name. */
export type Captures = ReadonlyMap<string, Capture>;

export type Spelling = (capture: Capture, inQuery: boolean) => string;

export function plain(text: string): Capture {
  return { text, sent: text };
}

/** `sent` is in the query from `queryAt` on, where `+` is a space. A broken escape stays as it is. */
export function fromUrl(sent: string, queryAt: number): Capture {
  const at = Math.max(0, queryAt);
  return { text: unescape(sent.slice(0, at) + sent.slice(at).replaceAll('+', ' ')), sent };
}

export const DECODED: Spelling = ({ text }) => text;

/** A key is a URL as its reader spelled it, or text that code put together. A rule cannot tell which, so it takes all. */
export const KEY_SPELLINGS: readonly Spelling[] = [
  ({ sent }) => sent,
  DECODED,
  ({ text }) => encodeURIComponent(toUSVString(text)),
  ({ text }, inQuery) => asBrowsers(text, inQuery),
  ({ text }, inQuery) => (inQuery ? new URLSearchParams([['', text]]).toString().slice(1) : asBrowsers(text, false)),
];

/** Only what cannot stand in a link is escaped. */
function asBrowsers(text: string, inQuery: boolean): string {
  const encoded = encodeURI(toUSVString(text));
  return inQuery ? encoded.replaceAll("'", '%27') : encoded;
}
