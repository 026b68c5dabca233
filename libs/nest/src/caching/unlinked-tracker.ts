import { describe, nameOf, type Tag } from '@keytracker/core';
import type { Exchange } from '../http/request-scope.js';

/**
 * Advice, where a tracker that is meant for this response would not link its key: the route's own, or any other whose
 * filter only overlooks what the app puts before the controller's path.
 */
export function adviceOnUnlinked({ scope, route }: Pick<Exchange, 'scope' | 'route'>, key: string): string | undefined {
  const segments = key.split('/');
  const unmounted = Array.from({ length: route.mountDepth }, (_, depth) => `/${segments.slice(depth + 2).join('/')}`);
  const isMeant = ({ id, filter }: Tag): boolean =>
    scope.trackers?.some((handle) => handle.id === id) || unmounted.some((path) => filter!.matches(path));
  const tag = scope.frame.tagsSince(0)?.find((tag) => tag.filter?.matches(key) === false && isMeant(tag));
  if (tag === undefined) return undefined;
  return (
    `the keys of the tracker ${nameOf(tag.id)}, ${describe(tag.filter!.patterns)}, leave out its ` +
    "URL, so invalidating it would not reach the response. A route's key is its whole URL: add the prefix, the version " +
    'and the query to those keys'
  );
}
