/** A name and the members or calls that follow it, such as `this.request.headers['accept-language']`. */
const CHAIN = /[\w$]+(?:\??\.#?[\w$]+|(?:\?\.)?[[(](?:['"`][^'"`$]*['"`])?[\])])+/g;
const ENDS_IN_SETTING =
  /(?:lang|language|locale|currency|timezone|theme|prefix|namespace|\bns|version|constructor\.name)\W*$/i;

/** The words of a function's source, and those of them that stand anywhere but on the way to a setting. */
const words = new WeakMap<object, { readonly all: readonly string[]; readonly others: readonly string[] }>();

export function isSetting(name: string): boolean {
  return ENDS_IN_SETTING.test(name);
}

/**
 * Whether a `key` or `variant` takes nothing from `holder` but settings that many callers share, as in
 * `this.request.language` or `this.prefix`. A read of the holder shows no more than that it was read, so this goes by the source.
 */
export function takesOnlySettings(given: object, holder: string): boolean {
  if (!words.has(given)) {
    const source = String(given);
    const rest = source.replace(CHAIN, (chain) => (ENDS_IN_SETTING.test(chain) ? '' : chain));
    words.set(given, { all: source.split(/\W+/), others: rest.split(/\W+/) });
  }
  const { all, others } = words.get(given)!;
  return all.includes(holder) && !others.includes(holder);
}
