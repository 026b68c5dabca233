import { describe, nameOf, tagsOf, toHandle, type TrackerHandle } from '@keytracker/core';

/** Advice, where the filter of one of the trackers refuses the key, or with `parents` that of an ancestor. */
export function adviceOnUnlinked(
  key: string,
  trackers: readonly TrackerHandle[],
  parents: boolean,
): string | undefined {
  const refusing = trackers
    .flatMap((handle) => tagsOf(toHandle(handle, '@Track')).slice(0, parents ? undefined : 1))
    .find(({ filter }) => filter?.matches(key) === false);
  if (refusing === undefined) return undefined;
  const keys = describe(refusing.filter!.patterns);
  return `the tracker ${nameOf(refusing.id)} cannot track the key: its keys are ${keys}. Give the method a key that they match`;
}
