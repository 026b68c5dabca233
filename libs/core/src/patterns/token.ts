export const STAR = 0;
export const ANY = 1;
export const OPEN = 2;
export const COMMA = 3;
export const CLOSE = 4;

/** Literal text, `*` or `?`. */
export type SimpleToken = string | typeof STAR | typeof ANY;

/** The punctuation of `{a,b}`. It is always balanced. */
export type BraceToken = typeof OPEN | typeof COMMA | typeof CLOSE;

/** `[0-9]` or `{1..5}`: one of its members, or else its own text. */
export interface Choice {
  readonly ownText: readonly SimpleToken[];
  /** Calls `found` with the end of each member that the key holds at `start`. */
  findMembers(key: string, start: number, found: (start: number, end: number) => void): void;
}

export type Token = SimpleToken | BraceToken | Choice;
