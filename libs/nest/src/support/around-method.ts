type Method = (...args: unknown[]) => unknown;

/** Sends each call of the method through `around`. It keeps its name, its length and other decorators' metadata. */
export function aroundMethod(
  owner: object,
  name: string | symbol,
  around: (method: Method, self: unknown, args: unknown[]) => unknown,
): Method {
  const method: Method = Reflect.get(owner, name);
  const wrapper = new Proxy(method, { apply: around });
  for (const key of Reflect.getOwnMetadataKeys(method)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), wrapper);
  }
  Object.defineProperty(owner, name, { value: wrapper, writable: true, configurable: true });
  return wrapper;
}
