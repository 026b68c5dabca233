const FIRST = Symbol('keytracker.first');
const SECOND = Symbol('keytracker.second');
/** From Node 24 on, it costs more than it saves. */
const HELPS = parseInt(process.versions.node, 10) < 24;

/**
 * Gives an object the prototype that Express is about to give it, and has V8 keep it as a hash table. Otherwise, after
 * that change, each property that anyone adds costs a new hidden class in every request, and we add several.
 */
export function makeRoomForProperties(object: object, prototype: object): void {
  if (!HELPS) return;
  const properties = object as Record<symbol, unknown>;
  properties[FIRST] = undefined;
  properties[SECOND] = undefined;
  Object.setPrototypeOf(object, prototype);
  // In this order: deleting the newest property would only undo its adding.
  delete properties[FIRST];
  delete properties[SECOND];
}
