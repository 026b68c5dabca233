/** Whether `text` takes more than `limit` bytes of UTF-8. Short text is not measured. */
export function exceedsBytes(text: string, limit: number): boolean {
  return text.length * 3 > limit && Buffer.byteLength(text) > limit;
}

const SUSPECT = /[\0\uD800-\uDFFF\uFFFD]/;
const UNSTORABLE = /[\0\uFFFD\p{Surrogate}]/gu;

/**
 * Postgres refuses NUL, and UTF-8 turns every lone surrogate into U+FFFD. This writes those, and U+FFFD itself, as
 * U+FFFD and four hex digits, so that different strings stay different. Other text is unchanged.
 */
export function escapeText(text: string): string {
  if (!SUSPECT.test(text)) return text;
  return text.replace(UNSTORABLE, (character) => `\uFFFD${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function unescapeText(text: string): string {
  if (!text.includes('\uFFFD')) return text;
  return text.replace(/\uFFFD([0-9a-f]{4})/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}
