import { escapeText } from '@keytracker/core';
import { createHash } from 'node:crypto';

export type KeyOf = (slot: string) => string;

/** `<prefix><app>:<slot>`. The app's own colons are escaped, so app `a` with `b:c` is not app `a:b` with `c`. */
export function readableKeys(prefix: string, app: string): KeyOf {
  const start = `${prefix}${escapeText(app).replace(/[%:]/g, encodeURIComponent)}:`;
  return (slot) => start + escapeText(slot);
}

/** Fits a 255-character column and Memcached's 250 bytes without spaces, with room for a namespace. */
const PORTABLE = /^[\x21-\x7e]{1,180}$/;

/** Readable where any backend takes the key, and a hash elsewhere. A hash has no colon, so the two never meet. */
export function portableKeys(prefix: string, app: string): KeyOf {
  const readable = readableKeys(prefix, app);
  return (slot) => {
    const key = readable(slot);
    return PORTABLE.test(key) ? key : prefix + createHash('sha256').update(key).digest('base64url');
  };
}
