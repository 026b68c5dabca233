import type { Hazard } from '@keytracker/core';

const MOST_CHARACTERS = 200;

/** Names are matched so that they stay whole. The rest may hold a row's values: strings, comments and numbers. */
const NAMES_AND_VALUES =
  /\be'(?:[^'\\]|\\.|'')*'?|("[^"]*"|\$\d+|[\p{L}_][\p{L}\d_$]*)|'[^']*'?|(\$[\p{L}\d_]*\$).*?(?:\2|$)|--[^\n]*|\/\*.*?(?:\*\/|$)|\d[\w.]*/gisu;

export const IN_WRITING_TRANSACTION = 'it ran in a transaction that has written, which may yet roll back';
export const ON_A_COPY = 'it ran on another server than the tracked one, such as a replica, which may lag';
export const ON_UNKNOWN_CONNECTION = 'its connection was busy when tracking began, and has not been identified yet';
export const AFTER_CLOSE = 'tracking was closed while the cache is still open';
export const ON_NATIVE_CLIENT = 'it ran on a client of pg-native, which cannot be followed';

const OF_CONNECTIONS = [ON_A_COPY, ON_UNKNOWN_CONNECTION, AFTER_CLOSE, ON_NATIVE_CLIENT];

/** Its words are put together only once a value is refused for it. */
export class StatementHazard implements Hazard {
  readonly #text: string;
  readonly #reason: string;

  constructor(text: string, reason: string) {
    this.#text = text;
    this.#reason = reason;
  }

  get advice(): string {
    return `A value that is built from this statement is not cached, because ${this.#reason}: ${masked(this.#text)}`;
  }

  /** A reason that lies in the connection would otherwise be told for each statement. */
  get topic(): string {
    return OF_CONNECTIONS.includes(this.#reason) ? this.#reason : this.advice;
  }
}

function masked(text: string): string {
  const shown = text
    .slice(0, 10 * MOST_CHARACTERS)
    .replace(NAMES_AND_VALUES, (_, name?: string) => name ?? '?')
    .replace(/\?(?:\s*,?\s*\?)+/g, '?')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  return shown.length > MOST_CHARACTERS ? `${shown.slice(0, MOST_CHARACTERS)}…` : shown;
}
