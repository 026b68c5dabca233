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
  // A process that takes up a name does not read that name's earlier rows.
  interest: {
    file: 'libs/core/src/log/log-view.ts',
    find: /this\.#add\(rows\);(?=\s+this\.#interests\.learn)/,
    replace: '',
  },
  // A process goes on serving after its goodbye.
  goodbye: {
    file: 'libs/core/src/log/beats.ts',
    find: /this\.forfeit\(\);(?=\s+this\.#parts\.registry\.sayGoodbye)/,
    replace: '',
  },
  // Every new epoch is warm.
  epoch: {
    file: 'libs/core/src/log/epochs.ts',
    find: "isWithin(this.#ancestors, stamp) && (!this.#undecided || 'undecided')",
    replace: 'true',
  },
};
