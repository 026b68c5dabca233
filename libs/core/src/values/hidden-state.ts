import { classChain, sourceOf } from './kind.js';

/** What the source of a class gives away. Reflection shows neither `#private` fields nor what a WeakMap holds. */
export interface Traits {
  /** What it keeps outside an instance's own properties, if anything. */
  readonly hides: string | undefined;
  /** The getters that hand `this` to a function, which may look it up somewhere. Only trying them can tell. */
  readonly doubtfulGetters: readonly (string | symbol)[];
  /** Whether any of its code does so. */
  readonly passesThis: boolean;
}

const PRIVATE_USE = /(?<=[\w$)\]]\s*\??\.)#[\p{ID_Start}$_][\p{ID_Continue}$]*|(?<=[\s(!])#[\w$]+(?= in )/gu;
const STATIC_PRIVATE = /(?<=\bstatic\s*(?:(?:async|get|set)\s*)?\*?\s*)#[\p{ID_Continue}$]+/gu;
/** The helpers that TypeScript, Babel, SWC and esbuild turn `#private` into for older targets. */
const COMPILED_PRIVATE = /_class_?private_?(?:field|method)|__private(?:Add|Get|Method)\b/i;
const LOOKUP_BY_THIS = /\.(?:get|has)\(\s*_?this\d*\s*\)|(?<![\w$.])(?!Reflect\b|_\.)[\w$]+\.set\(\s*_?this\d*\s*,/;
const NATIVE = /^function [^(]*\(\) \{ \[native code\] \}$/;
/** Only a getter that was written in the class. One that an ORM has added may start a query. */
const GETTER_PASSING_THIS = /^get\s[^]*\(\s*this\s*[,)]/;
const PASSING_THIS = /[(,]\s*this\s*[,)]/;

const traitsByPrototype = new WeakMap<object, Traits>();

export function traitsOf(prototype: object): Traits {
  let traits = traitsByPrototype.get(prototype);
  if (traits === undefined) traitsByPrototype.set(prototype, (traits = examine(prototype)));
  return traits;
}

function examine(prototype: object): Traits {
  let hides: string | undefined;
  let passesThis = false;
  const doubtfulGetters: (string | symbol)[] = [];
  for (const link of classChain(prototype)) {
    const sources: string[] = [];
    for (const key of Reflect.ownKeys(link)) {
      const { value, get, set } = Object.getOwnPropertyDescriptor(link, key) as Record<string, unknown>;
      sources.push(sourceOf(value), sourceOf(get), sourceOf(set));
      if (GETTER_PASSING_THIS.test(sourceOf(get))) doubtfulGetters.push(key);
    }
    hides ??= hiddenBy(sources, link);
    passesThis ||= sources.some((source) => PASSING_THIS.test(source));
  }
  return { hides, doubtfulGetters, passesThis };
}

function hiddenBy(sources: readonly string[], link: object): string | undefined {
  if (sources.some((source) => NATIVE.test(source))) return 'native state';
  const text = sources.join('\n');
  const statics = new Set(text.match(STATIC_PRIVATE));
  if (text.match(PRIVATE_USE)?.some((name) => !statics.has(name)) || COMPILED_PRIVATE.test(text)) {
    return '#private members';
  }
  // The WeakMap of bson's ObjectId only remembers the hex form of its own bytes.
  return LOOKUP_BY_THIS.test(text) && !('_bsontype' in link) ? 'state in a WeakMap' : undefined;
}
