/** What a migration script creates, read from its text, so that no second list can fall behind. */
export interface Declared {
  /** With their columns. */
  readonly tables: ReadonlyMap<string, readonly string[]>;
  readonly views: readonly string[];
  readonly functions: readonly { readonly name: string; readonly body: string }[];
}

const TABLE = /^create (?:unlogged )?table (\w+) \((.*?)^\)/gms;
const COLUMN = /^ {2}(?!primary |check |unique )(\w+) /gm;
const VIEW = /^create view (\w+)/gm;
const FUNCTION = /^create (?:or replace )?function (\w+)\(.*?\$\$(.*?)\$\$/gms;

export function declaredBy(script: string): Declared {
  const names = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, name]) => name!);
  return {
    tables: new Map([...script.matchAll(TABLE)].map(([, name, columns]) => [name!, names(columns!, COLUMN)])),
    views: names(script, VIEW),
    functions: [...script.matchAll(FUNCTION)].map(([, name, body]) => ({ name: name!, body: body! })),
  };
}
