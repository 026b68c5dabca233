/**
 * A pattern for this key. Whitespace that a text field would drop, or split at, becomes `?`, and what the server would
 * take for a slip is escaped.
 */
export function patternFor(key: string): string {
  return key
    .replace(/[\\*?{}[\]]|^[!‘’‚“”„«»]|['"`]|,(?= ?\/)|(?!\s)[\u0300-\u036f\p{Cc}\p{Cf}\uFFFD]/gu, '\\$&')
    .replace(/[^\S ]|^ | $/g, '?');
}

export function linesOf(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '');
}
