export type Method<This> = (this: This, ...args: unknown[]) => unknown;
export type Undo = () => void;

/** The method beneath each wrapper that is undone. */
const undone = new WeakMap<object, unknown>();

/** Wrappers can be undone in any order. One that another has since wrapped stays in place, and only passes calls on. */
export function wrapMethod<This extends object>(
  owner: This,
  name: string,
  wrap: (original: Method<This>) => Method<This>,
): Undo {
  const methods = owner as Record<string, Method<This>>;
  const original = methods[name]!;
  let current = wrap(original);
  const wrapper = (methods[name] = function (...args) {
    return current.apply(this, args);
  } as Method<This>);
  return () => {
    current = original;
    undone.set(wrapper, original);
    while (undone.has(methods[name]!)) methods[name] = undone.get(methods[name]!) as Method<This>;
  };
}
