import { InlinedList } from './values.js';

const STRING = `'[^']*(?:''[^']*)*'`;
const LITERAL = String.raw`(?:${STRING}|(?:0|[1-9]\d*)(?![\w.]))`;
const LITERALS = new RegExp(LITERAL, 'g');
const TOKENS = new RegExp(
  [
    `"[^"]*"`,
    STRING,
    String.raw`((?:[=<>]|\b(?:limit|offset|like|ilike)\s)\s*)(${LITERAL})`,
    String.raw`(\bin\s*\()(\s*${LITERAL}(?:\s*,\s*${LITERAL})*\s*)(?=\))`,
    // Comments, parameters and dollar quotes, in which quotes mean something else.
    String.raw`(--|/\*|\$)`,
  ].join('|'),
  'gi',
);
const QUERY = /^[\s(]*(?:select|with|update|delete)\b/i;

/**
 * Takes the values out of a text that has them written in, as those of Sequelize and MikroORM do, so that it is parsed
 * once and not for each value. Only those that follow a comparison: elsewhere, a number may be a column's position.
 */
export function liftValues(text: string): { text: string; params: unknown[] } | undefined {
  if (!QUERY.test(text) || text.includes('\\')) return undefined;
  const params: unknown[] = [];
  let understood = true;
  const lifted = text.replace(
    TOKENS,
    (token, before?: string, literal?: string, opening?: string, list?: string, other?: string) => {
      if (other !== undefined) understood = false;
      // OFFSET 0 skips nothing, which a plan can use.
      if (literal === '0' && /^offset/i.test(before!)) return token;
      if (literal !== undefined) return `${before} $${params.push(unquoted(literal))} `;
      if (list !== undefined) return `${opening}$${params.push(new InlinedList(list.match(LITERALS)!.map(unquoted)))}`;
      return token;
    },
  );
  return understood && params.length > 0 ? { text: lifted, params } : undefined;
}

function unquoted(literal: string): string {
  return literal.startsWith("'") ? literal.slice(1, -1).replaceAll("''", "'") : literal;
}
