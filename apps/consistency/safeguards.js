/** For `--without`: the edit that takes each safeguard out of the SDK as it is bundled. */
export const SAFEGUARDS = {
  // A write counts from when it is stored, not from when its scope began.
  stamp: {
    file: 'libs/core/src/writing/draft-writer.ts',
    find: 'view.isOutdated(entry, stamp)',
    replace: 'false',
  },
  // A lease, once held, never ends. The pause for a schedule stays.
  lease: {
    file: 'libs/core/src/log/lease.ts',
    find: /isHeld\(now\b.*\): boolean \{/,
    replace: '$& return this.#lastEnd > -Infinity && now < this.#scheduleDue;',
  },
  // invalidate() resolves at the commit.
  wait: {
    file: 'libs/core/src/invalidation/invalidator.ts',
    find: 'if (wait) await publication.confirmed();',
    replace: '',
  },
};
