// A dot matters only as part of the `..` of a range, which the text around a splice could complete.
const SPECIAL = /[\\*?[\]{},!^-]|(?<=^|\.)\.|\.$/g;

/** A pattern that matches exactly this text, alone or spliced anywhere into a larger pattern. */
export function escapePattern(text: string): string {
  return text.replace(SPECIAL, '\\$&');
}
