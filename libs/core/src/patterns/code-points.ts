const isHighSurrogate = (unit: number): boolean => (unit & 0xfc00) === 0xd800;
const isLowSurrogate = (unit: number): boolean => (unit & 0xfc00) === 0xdc00;

export function splitsPair(text: string, offset: number): boolean {
  return (
    offset > 0 &&
    offset < text.length &&
    isLowSurrogate(text.charCodeAt(offset)) &&
    isHighSurrogate(text.charCodeAt(offset - 1))
  );
}

export function endOfCodePoint(text: string, start: number): number {
  return splitsPair(text, start + 1) ? start + 2 : start + 1;
}

/** The text without a last unit that could be the first half of a pair in a key. */
export function wholePrefix(text: string): string {
  let end = text.length;
  while (isHighSurrogate(text.charCodeAt(end - 1))) end--;
  return text.slice(0, end);
}

/** The text without a first unit that could be the second half of a pair in a key. */
export function wholeSuffix(text: string): string {
  let start = 0;
  while (isLowSurrogate(text.charCodeAt(start))) start++;
  return text.slice(start);
}
