const OWN = Symbol.for('keytracker.ownConnections');

/**
 * The pg clients that run the SDK's own statements at this moment, in any installed copy. Tracking from SQL leaves them
 * alone: it waits for these statements, so it must never hold them.
 */
export const ownConnections: WeakSet<object> = ((globalThis as { [OWN]?: WeakSet<object> })[OWN] ??= new WeakSet());
