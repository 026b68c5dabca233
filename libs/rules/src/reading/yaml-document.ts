import { Composer, CST, type Document, Lexer, Parser } from 'yaml';
import { RULE_LIMITS } from '../limits.js';

export type Refuse = (offset: number, cause: string) => never;

export const TOO_DEEP = `values are nested more than the limit of ${RULE_LIMITS.depth} deep`;

const TOO_MANY = 'the file holds more than the limit of 100,000 values';
const TOO_LONG = 'the file has more than the limit of 450,000 names, values and punctuation marks';

const HINTS: Readonly<Record<string, string>> = {
  BAD_DQ_ESCAPE: 'In double quotes, write each backslash twice',
  TAG_RESOLVE_FAILED: 'Put text that starts with ! in quotes',
};

/** What the parser's own message does not explain, in the line where it stopped. */
const PASTED = [
  [/^```/, 'Remove the Markdown fence'],
  [/^\s*\/[/*]/, 'Comments start with #'],
  [/\u00a0/, 'The line holds a no-break space'],
  [/[‘’“”]/, 'The line holds curly quotes'],
] as const;

const BLANK: readonly unknown[] = ['space', 'newline', 'comment', 'scalar', 'doc-mode'];
const ONCE_A_VALUE: readonly unknown[] = [
  'comma',
  'seq-item-ind',
  'map-value-ind',
  'explicit-key-ind',
  'flow-seq-start',
  'flow-map-start',
  'directive-line',
];

/** The file's one YAML document, without errors. */
export function readDocument(text: string, refuse: Refuse): Document.Parsed {
  const composer = new Composer({ uniqueKeys: false, version: '1.2', merge: false });
  const [document, second] = withoutStacks(() => {
    const [first, next] = composer.compose(tokensOf(text, refuse), true, text.length);
    return [first!, next] as const;
  });
  const problem = document.errors[0] ?? document.warnings[0];
  if (problem !== undefined) {
    const { code, pos, message } = problem;
    const line = text.slice(text.lastIndexOf('\n', pos[0]) + 1).split('\n', 1)[0]!;
    const pasted = PASTED.find(([sign]) => sign.test(line));
    refuse(pos[0], [message, pasted?.[1] ?? HINTS[code]].filter(Boolean).join('. '));
  }
  if (second !== undefined) refuse(second.range[0], 'a second document starts here, and a file may hold only one');
  return document;
}

/** The parser takes hundreds of bytes for each token, so the limits must hold while it reads. */
function* tokensOf(text: string, refuse: Refuse): Generator<CST.Token> {
  const parser = new Parser();
  const counts = new Map<unknown, number>();
  let total = 0;
  for (const lexeme of new Lexer().lex(text)) {
    const { offset } = parser;
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === 'error') return yield* parser.end();
    }
    // The stack also holds the document and a scalar. The exact depth is checked later.
    if (parser.stack.length > 2 * RULE_LIMITS.depth) refuse(offset, TOO_DEEP);
    const type = CST.tokenType(lexeme);
    if (BLANK.includes(type)) continue;
    if (++total > RULE_LIMITS.tokensPerFile) refuse(offset, TOO_LONG);
    counts.set(type, (counts.get(type) ?? 0) + 1);
    if (ONCE_A_VALUE.includes(type) && counts.get(type)! > RULE_LIMITS.valuesPerFile) refuse(offset, TOO_MANY);
  }
  yield* parser.end();
}

/** The composer keeps an Error for each fault, a file can have 500,000, and their stacks would fill the heap. */
function withoutStacks<T>(work: () => T): T {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    return work();
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}
