/** A pattern for this key. Whitespace that a text field would drop, or split at, becomes `?`. */
export function patternFor(key: string): string {
  return key.replace(/[\\*?{}[\]]|^!/g, '\\$&').replace(/[^\S ]|^ | $/g, '?');
}

export function linesOf(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '');
}
