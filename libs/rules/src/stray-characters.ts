/** Joiners belong in emoji and in several scripts, but not beside ASCII. */
const INVISIBLE = /(?![ \u200c\u200d])[\p{Cc}\p{Cf}\p{Z}]|(?<=^|[ -~])[\u200c\u200d]|[\u200c\u200d](?=[ -~]|$)|\uFFFD/u;
const NAMES: Readonly<Record<string, string>> = {
  '\t': 'a tab',
  '\n': 'a line break',
  '\r': 'a carriage return',
  '\u00a0': 'a no-break space',
  '\u202f': 'a no-break space',
  '\u200b': 'a zero-width space',
  '\uFEFF': 'a byte-order mark',
  '\uFFFD': 'the mark of text that was read in a wrong encoding',
};

/** What an editor, a chat or a shell left in text that must match exactly. */
export interface Stray {
  readonly character: string;
  /** Such as `holds a no-break space (U+00A0)`. */
  readonly cause: string;
}

/** What cannot be seen, or looks like something else. */
export function pastedIn(text: string): Stray | undefined {
  const [quote] = /^!?[‘’‚“”„«»]/.exec(text) ?? [];
  if (quote !== undefined) return stray(quote.at(-1)!, 'starts with a curly quote');
  const [unseen] = INVISIBLE.exec(text) ?? [];
  if (unseen !== undefined) return stray(unseen, `holds ${NAMES[unseen] ?? 'an invisible character'}`);
  for (const [pair, accent] of text.matchAll(/\p{L}([\u0300-\u036f])/gu)) {
    const whole = pair.normalize();
    if (whole !== pair) return stray(accent!, `spells ${whole} as a letter and a separate accent`);
  }
  return undefined;
}

/** Also spaces and quotes around it. */
export function strayIn(text: string): Stray | undefined {
  const pasted = pastedIn(text);
  if (pasted !== undefined) return pasted;
  if (text.startsWith(' ') || text.endsWith(' ')) return stray(' ', 'starts or ends with a space');
  const [, opening] = /^!?(['"`])/.exec(text) ?? [];
  if (opening !== undefined) return stray(opening, 'starts with a quote');
  const last = text.at(-1) ?? '';
  const unpaired = /['"`]/.test(last) && text.split(last).length % 2 === 0;
  return unpaired ? stray(last, 'ends with a quote that nothing opens') : undefined;
}

/** A short name as it was probably meant. */
export function withoutStrays(name: string): string {
  return name.replace(/^[\s\p{Cf}'"`‘’‚“”„«»]+|[\s\p{Cf}'"`‘’‚“”„«»]+$/gu, '');
}

function stray(character: string, what: string): Stray {
  const code = character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0');
  return { character, cause: `${what} (U+${code})` };
}
