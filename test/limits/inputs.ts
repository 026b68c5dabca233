const times = <T>(count: number, make: (n: number) => T) => Array.from({ length: count }, (_, n) => make(n));
const rules = (count: number, make: (n: number) => object) =>
  JSON.stringify({ rules: times(count, (n) => ({ name: `r${n}`, invalidate: { key: 'k' }, ...make(n) })) });
const expressions = (count: number, make: (n: number) => string) =>
  rules(count, (n) => ({ when: { body: { a: make(n) } } }));
/** 10,000 patterns from two levels of aliases. */
const aliased = (pattern: string) =>
  `rules:\n- { name: a, when: { body: { a: '(.*)' } }, invalidate: ` +
  `[&d { pattern: [&p '${pattern}'${', *p'.repeat(99)}] }${', *d'.repeat(99)}] }`;

/** Files of at most 1 MiB, each with the limit that it passes. */
export const FILES: Record<string, [text: string, cause: string]> = {
  brackets: [`rules: ${'['.repeat(300_000)}`, 'limit of 20 deep'],
  dashes: ['- '.repeat(300_000), 'limit of 20 deep'],
  items: [`rules: [${'a,'.repeat(500_000)}`, 'limit of 100,000 values'],
  marks: [`rules:\n${'- a: [b]\n'.repeat(90_000)}`, 'limit of 450,000'],
  escapes: [`rules: "${'\\q'.repeat(340_000)}"`, 'Invalid escape'],
  aliases: [aliased('{a,b}$1'.repeat(1_100)), 'limit of 1 MiB of text'],
  counts: [expressions(1, () => '.{0,999}'.repeat(240)), 'too complex'],
  folding: [expressions(99, (n) => `(?i)${n}${'[B-\\x{1e942}]'.repeat(150)}`), 'larger together than the limit'],
  classes: [expressions(400, (n) => `${n}${'\\pL'.repeat(600)}`), 'larger together than the limit'],
  copies: [expressions(200, (n) => `^${n}\\pL{900}$`), 'larger together than the limit'],
};

/** Valid files, each with a body that is too dear for it, and the target that stands in. */
export const REQUESTS: Record<string, [text: string, body: object, target: object]> = {
  expression: [expressions(1, () => '(.*a){500}b.*'), { a: 'a'.repeat(100_000) }, { key: 'k' }],
  targets: [aliased('x$1'), { a: 'é '.repeat(1_000) }, { pattern: times(100, () => 'x*') }],
};

/** One such request is within the limits, and takes tens of milliseconds. */
export const DEAR: [text: string, body: object] = [expressions(1, () => '(.*a){40}b.*'), { a: 'a'.repeat(8_000) }];

export const ORDINARY = expressions(1, () => 'a+');

export function valueFilters() {
  const nest = (levels: number, wrap: (inner) => unknown) => times(levels, () => 0).reduce(wrap, 1);
  return { deep: nest(3_000, (a) => ({ a })), shared: nest(40, (a) => ({ a, b: a })) };
}
