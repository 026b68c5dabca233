import { type Frame, RegistryUnavailableError, runInFrame, type TrackerHandle } from '@keytracker/core';
import type { DeclarationOf } from '../declarations/declarations.js';
import type { Runtime } from '../support/runtime.js';

const AFTER_THE_END =
  "ran after its request or job had ended, so it is not repeated after a caller's transaction. Mark the background work @Scoped()";

/**
 * Prepares one `@Invalidates` before its handler runs, and gives the function that carries it out and never rejects.
 * A handler may change its input, as signing out does, so the arguments are read at both times and both count.
 * `caller` may hold a transaction around the handler, so the invalidation is repeated when its scope ends.
 */
export function prepareInvalidation(
  runtime: Runtime,
  label: string,
  { source, options }: DeclarationOf<'invalidates'>,
  makeHandle: () => TrackerHandle,
  caller?: Frame,
): () => Promise<void> {
  const site = `${source.label} on ${label}`;
  const find = (): { handle?: TrackerHandle; error?: unknown } => {
    try {
      // Outside the scope: to invalidate a tracker is not to tag it.
      return { handle: runInFrame(undefined, makeHandle) };
    } catch (error) {
      return { error };
    }
  };
  const beganLate = caller?.scope.ending?.isOver === true;
  const atStart = find().handle;
  return async () => {
    const { handle, error } = find();
    const handles = [atStart, handle?.id === atStart?.id ? undefined : handle].filter((found) => found !== undefined);
    // A pipe may accept what a tracker refuses, so the handler may well have written.
    if (handles.length === 0) return runtime.warn(`${site} invalidated nothing`, error);
    const names = handles.map(({ id }) => id).join(' and ');
    const invalidate = async (): Promise<void> => {
      try {
        // Outside the scope, so that it spares none of the scope's writes: their transaction may yet roll back.
        await runInFrame(undefined, () => runtime.cache.invalidate(handles, options));
      } catch (failure) {
        const outcome = failure instanceof RegistryUnavailableError ? 'will be retried' : 'is lost';
        runtime.warn(`${site}: the invalidation of ${names} ${outcome}`, failure);
      }
    };
    if (beganLate) runtime.warnOnce(`${site} ${AFTER_THE_END}`);
    caller?.scope.ending?.repeat(`${site} ${names}`, () => {
      const repeated = invalidate();
      runtime.closeAfter(repeated);
      return repeated;
    });
    await invalidate();
  };
}
