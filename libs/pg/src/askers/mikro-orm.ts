import { KeptRows } from './kept-rows.js';
import { forAllModules } from './loaded-modules.js';
import { type Undo, wrapMethod } from './wrap-method.js';

const IDENTITY_MAP = /[\\/]@mikro-orm[\\/]core[\\/]unit-of-work[\\/]IdentityMap\.js$/;

/** An entity manager answers from its identity map, also when it has outlived the scope that filled it. */
export function followIdentityMaps(): Undo {
  const entities = new KeptRows();
  return forAllModules(IDENTITY_MAP, (exported) => {
    const prototype = (exported as { IdentityMap?: { prototype: object } } | undefined)?.IdentityMap?.prototype;
    if (prototype === undefined || !('store' in prototype && 'getByHash' in prototype)) return [];
    return [
      wrapMethod(
        prototype,
        'store',
        (store) =>
          function (...args) {
            entities.keep(args[0] as object);
            return store.apply(this, args);
          },
      ),
      wrapMethod(
        prototype,
        'getByHash',
        (get) =>
          function (...args) {
            const entity = get.apply(this, args) as object | undefined;
            if (entity !== undefined) entities.handOut(entity);
            return entity;
          },
      ),
    ];
  });
}
