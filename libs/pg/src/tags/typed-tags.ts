import { spellValue } from './key-values.js';

const KEY_AND_VALUE = /^([^=]+)=(.*)$/s;
const DIGEST = /^#[0-9a-f]{16}$/;

/**
 * The ids that a person may mean by `shop.people` with `*`, `email=ada@example.com` or nothing. The key's type is not
 * known here, so each spelling counts. `undefined` where no tag has such arguments.
 */
export function typedTagIds(name: string, args: readonly string[]): string[] | undefined {
  if (args.length > 1) return undefined;
  const [argument] = args;
  if (argument === undefined || argument === '*') return [`${name}(${argument ?? ''})`];
  const [, column, value = ''] = KEY_AND_VALUE.exec(argument) ?? [];
  if (column === undefined) return undefined;
  const kinds = ['number', 'uuid', 'text'] as const;
  const spellings = DIGEST.test(value) ? [value] : kinds.flatMap((kind) => spellValue(kind, value) ?? []);
  return [...new Set(spellings)].map((spelled) => `${name}(${column}=${spelled})`);
}
