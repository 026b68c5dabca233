import Module, { createRequire } from 'node:module';
import { type Undo, wrapMethod } from './wrap-method.js';

/** Calls `found` with the exports of each CommonJS file whose path matches, whether it was required or imported. */
export function forLoadedModules(path: RegExp, found: (exported: unknown) => void): void {
  const { cache } = createRequire(process.execPath);
  for (const file of Object.keys(cache)) if (path.test(file)) found(cache[file]?.exports);
}

/** The same, also for those that are loaded from now on. `wrap` gives the ways to undo what it has done. */
export function forAllModules(path: RegExp, wrap: (exported: unknown) => readonly Undo[]): Undo {
  const undos: Undo[] = [];
  const found = (exported: unknown): void => void undos.push(...wrap(exported));
  forLoadedModules(path, found);
  undos.push(forLaterModules(path, found));
  return () => undos.forEach((undo) => undo());
}

function forLaterModules(path: RegExp, found: (exported: unknown) => void): Undo {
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
