const NAME = '[\'"`]([\\w-]+)[\'"`]';
const HEADERS = String.raw`[\w$.?()]{0,100}?headers`;
const PROBE = new RegExp(
  [
    String.raw`${NAME}\s*in\s+${HEADERS}`,
    String.raw`(?:hasOwn|hasOwnProperty\.call|\.has)\(\s*${HEADERS}\s*,\s*${NAME}`,
    String.raw`headers\??\.hasOwnProperty\(\s*${NAME}`,
    String.raw`headers\)\.includes\(\s*${NAME}`,
  ].join('|'),
  'gi',
);

const found = new WeakMap<object, readonly string[]>();

/**
 * The headers whose presence these classes and functions test, as with `'x-preview' in request.headers`. No getter sees
 * that, and a proxy would make `structuredClone` throw, so this goes by their source.
 */
export function headersProbedBy(code: readonly object[]): string[] {
  return [...new Set(code.flatMap(probesOf))];
}

function probesOf(code: object): readonly string[] {
  if (typeof code !== 'function' || code === Function.prototype) return [];
  if (!found.has(code)) {
    const matches = [...Function.prototype.toString.call(code).matchAll(PROBE)];
    const inherited = probesOf(Object.getPrototypeOf(code) as object);
    found.set(code, [...matches.map((match) => match.slice(1).join('')), ...inherited]);
  }
  return found.get(code)!;
}
