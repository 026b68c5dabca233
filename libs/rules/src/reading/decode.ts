import { isUtf8 } from 'node:buffer';
import { InvalidRulesError } from '../errors.js';
import { RULE_LIMITS } from '../limits.js';

/** A file's text, without its byte-order mark and with `\n` at the end of each line. */
export function decode(content: string | Uint8Array, file: string): string {
  const refuse = (cause: string, line = 1): never => {
    throw new InvalidRulesError([{ file, line, path: '', cause }]);
  };
  if (Buffer.byteLength(content) > RULE_LIMITS.fileBytes) refuse('the file is larger than the limit of 1 MiB');
  const decoded = typeof content === 'string' ? content : fromBytes(Buffer.from(content), refuse);
  const text = decoded.replace(/^\uFEFF+/, '').replace(/\r{1,2}\n|\r/g, '\n');
  const control = text.search(/(?![\t\n\x85])\p{Cc}/u);
  if (control !== -1) {
    const code = text.charCodeAt(control).toString(16).padStart(4, '0').toUpperCase();
    refuse(`the control character U+${code} is not allowed. Save the file as UTF-8 text`, lineAt(text, control));
  }
  return text;
}

function fromBytes(bytes: Buffer, refuse: (cause: string, line?: number) => never): string {
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) refuse('the file is UTF-32. Save it as UTF-8');
  // Without a mark, UTF-16 shows in the first character, which is ASCII.
  const bigEndian = (first === 0xfe && second === 0xff) || first === 0;
  if (bigEndian || (first === 0xff && second === 0xfe) || second === 0) {
    if (bytes.length % 2 === 1) refuse('the file is UTF-16, and ends in the middle of a character');
    return (bigEndian ? bytes.swap16() : bytes).toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes.toString('latin1').split(/\r\n?|\n/);
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  return refuse('this line is not UTF-8. Save the file as UTF-8 or UTF-16', line);
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
