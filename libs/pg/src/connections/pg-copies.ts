import { EventEmitter } from 'node:events';
import pg from 'pg';
import { forLoadedModules } from '../askers/loaded-modules.js';
import { type Undo, wrapMethod } from '../askers/wrap-method.js';

const CLIENTS_AND_POOLS = /[\\/](?:pg[\\/]lib[\\/](?:native[\\/])?client|pg-pool[\\/]index)\.js$/;

export interface CopyHandlers {
  client(prototype: object): void;
  pool(prototype: object): void;
}

/** Finds the prototypes of every copy of pg's client and pool, each once: those that are loaded, and those to come. */
export function findPgCopies(found: CopyHandlers): Undo {
  const known = new WeakSet<object>();

  function inspect(object: object | undefined): void {
    if (object === undefined) return;
    if ('_pulseQueryQueue' in object) report(ownerOf(object, '_pulseQueryQueue'), found.client);
    else if ('_acquireClient' in object && '_pulseQueue' in object) report(ownerOf(object, '_pulseQueue'), found.pool);
  }
  function report(prototype: object, handler: (prototype: object) => void): void {
    if (known.has(prototype)) return;
    known.add(prototype);
    handler(prototype);
  }

  inspect(pg.Client.prototype);
  inspect(pg.Pool.prototype);
  forLoadedModules(CLIENTS_AND_POOLS, (exported) => inspect((exported as { prototype?: object })?.prototype));
  // Both are emitters, whose constructor calls this. So a copy shows however it was loaded, even in a bundle.
  return wrapMethod<object>(
    EventEmitter,
    'init',
    (init) =>
      function (...args) {
        inspect(this);
        return init.apply(this, args);
      },
  );
}

/** The furthest of the prototypes that define `method`: pg's own, where a subclass overrides it. */
function ownerOf(object: object, method: string): object {
  const parent = Object.getPrototypeOf(object) as object | null;
  return parent !== null && method in parent ? ownerOf(parent, method) : object;
}
