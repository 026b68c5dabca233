import { isUtf8 } from 'node:buffer';

/** Why Node would misread this module: it takes every one for UTF-8, and replaces what is not without a word. */
export function encodingFault(bytes: Buffer): string | undefined {
  const marked = ['fffe', 'feff'].includes(bytes.toString('hex', 0, 2));
  if (marked || bytes.subarray(0, 2).includes(0)) return 'it is UTF-16 or UTF-32. Save it as UTF-8';
  if (isUtf8(bytes)) return undefined;
  const lines = bytes.toString('latin1').split(/\r\n?|\n/);
  return `line ${lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1} is not UTF-8. Save it as UTF-8`;
}
