import { readClass } from './character-class.js';
import { readRange } from './range.js';
import { simpleTokens } from './simple-tokens.js';
import { CLOSE, COMMA, OPEN, type Token } from './token.js';

interface Mark {
  readonly start: number;
  readonly end: number;
  readonly token: Token;
}

/** As in a shell, braces are read first, and brackets only in the text between their punctuation. */
export function parse(pattern: string): Token[] {
  const tokens: Token[] = [];
  let done = 0;
  for (const { start, end, token } of findBraces(pattern)) {
    appendText(tokens, pattern.slice(done, start));
    tokens.push(token);
    done = end;
  }
  appendText(tokens, pattern.slice(done));
  return tokens;
}

/** Finds ranges, and the punctuation of braces that are closed and hold a comma. Other braces are text. */
function findBraces(pattern: string): Mark[] {
  const marks: Mark[] = [];
  const unclosed: Mark[][] = [];
  for (let start = 0; start < pattern.length; start++) {
    const character = pattern[start];
    const end = start + 1;
    if (character === '\\') {
      start++;
    } else if (character === '{') {
      const range = readRange(pattern, start);
      if (range) {
        marks.push({ start, end: range.end, token: range.choice });
        start = range.end - 1;
      } else {
        unclosed.push([{ start, end, token: OPEN }]);
      }
    } else if (character === ',') {
      unclosed.at(-1)?.push({ start, end, token: COMMA });
    } else if (character === '}') {
      const group = unclosed.pop();
      if (group && group.length > 1) marks.push(...group, { start, end, token: CLOSE });
    }
  }
  return marks.sort((a, b) => a.start - b.start);
}

function appendText(tokens: Token[], text: string): void {
  let done = 0;
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '\\') {
      at++;
    } else if (text[at] === '[') {
      const found = readClass(text, at);
      // Nothing closes a later bracket either, and trying each would be quadratic.
      if (!found) break;
      tokens.push(...simpleTokens(text.slice(done, at)), found.choice);
      done = found.end;
      at = done - 1;
    }
  }
  tokens.push(...simpleTokens(text.slice(done)));
}
