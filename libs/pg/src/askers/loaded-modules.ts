import Module, { createRequire } from 'node:module';
import { type Undo, wrapMethod } from './wrap-method.js';

/** Calls `found` with the exports of each CommonJS file whose path matches, whether it was required or imported. */
export function forLoadedModules(path: RegExp, found: (exported: unknown) => void): void {
  const { cache } = createRequire(process.execPath);
  for (const file of Object.keys(cache)) if (path.test(file)) found(cache[file]?.exports);
}

/** The same for those that are loaded from now on. */
export function forLaterModules(path: RegExp, found: (exported: unknown) => void): Undo {
  // A test runner may have its own loader.
  if (!('load' in Module.prototype)) return () => {};
  return wrapMethod<Module>(
    Module.prototype,
    'load',
    (load) =>
      function (...args) {
        const result = load.apply(this, args);
        if (path.test(this.filename)) found(this.exports);
        return result;
      },
  );
}
