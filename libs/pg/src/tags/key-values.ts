import { hash } from 'node:crypto';

/**
 * The types whose equality can be spelled exactly. `number`: smallint, integer, bigint, numeric. `text`: text and
 * varchar with a deterministic collation, in a UTF8 database.
 */
export type KeyKind = 'number' | 'uuid' | 'text';

/** Triggers report no more characters of a text than this. Texts that begin alike share a tag, which costs a miss. */
export const TEXT_PREFIX = 200;

const LONGEST_PLAIN_NUMBER = 40;
const SPELLED_INTEGER = /^[1-9]\d{0,18}$/;
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/;
const UUID = /^([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})$/;

/**
 * The one spelling of all values that Postgres finds equal to `text`, which is a value as the server reads or writes
 * it. `undefined` for the rarer ways to write one, such as `1e3` or `0x10`.
 */
export function spellValue(kind: KeyKind, text: string): string | undefined {
  if (kind === 'number') return spellNumber(text);
  if (kind === 'uuid') return UUID.exec(text.toLowerCase())?.slice(1).join('-');
  // Postgres counts code points.
  return digest(text.length <= TEXT_PREFIX ? text : [...text.slice(0, 2 * TEXT_PREFIX)].slice(0, TEXT_PREFIX).join(''));
}

function spellNumber(text: string): string | undefined {
  if (SPELLED_INTEGER.test(text)) return text;
  const [, sign, whole, fraction = ''] = DECIMAL.exec(text) ?? [];
  if (whole === undefined) return undefined;
  let places = fraction.length;
  while (fraction[places - 1] === '0') places--;
  const magnitude = (whole.replace(/^0+/, '') || '0') + (places === 0 ? '' : `.${fraction.slice(0, places)}`);
  const spelled = sign === '-' && magnitude !== '0' ? `-${magnitude}` : magnitude;
  return spelled.length > LONGEST_PLAIN_NUMBER ? digest(spelled) : spelled;
}

/** A lone surrogate is hashed as U+FFFD, which is also what the driver sends for it. */
function digest(text: string): string {
  return `#${hash('sha256', text).slice(0, 16)}`;
}
