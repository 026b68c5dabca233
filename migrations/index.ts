import outbox from './outbox/0001-outbox.js';
import quietCommits from './outbox/0002-quiet-commits.js';
import enlist from './outbox/0003-enlist.js';
import log from './registry/0001-log.js';
import leases from './registry/0002-leases.js';
import links from './registry/0003-links.js';
import sweep from './registry/0004-sweep.js';
import catalog from './registry/0005-catalog.js';
import rules from './registry/0006-rules.js';
import history from './registry/0007-history.js';
import subscriptions from './registry/0008-subscriptions.js';
import softMoves from './registry/0009-soft-moves.js';
import overwrites from './registry/0010-overwrites.js';
import replicaIdentity from './registry/0011-replica-identity.js';
import topics from './registry/0012-topics.js';
import epochs from './registry/0013-epochs.js';
import scheduleParts from './registry/0014-schedule-parts.js';
import beats from './registry/0015-beats.js';

/**
 * Scripts by name, in order. Each runs in a transaction whose `search_path` is the registry's schema.
 *
 * A released script never changes. Processes of older releases keep running against a newer schema, so a new script
 * may add to what they use but not take from it.
 */
export interface MigrationSet {
  /** Where Kysely notes the scripts that have run. */
  readonly table: string;
  readonly scripts: Readonly<Record<string, string>>;
  /** Scripts that this release can do without, where it may not run them. */
  readonly optional?: readonly string[];
}

/** Runs in the registry, and in each app database that has an outbox. */
export const OUTBOX_MIGRATIONS: MigrationSet = {
  table: 'outbox_migrations',
  scripts: { '0001-outbox': outbox, '0002-quiet-commits': quietCommits, '0003-enlist': enlist },
  optional: ['0002-quiet-commits', '0003-enlist'],
};

/** The last of the scripts that topics, beats, the maximum lease and warm restarts need. They come together. */
export const ROUTING = '0015-beats';

export const REGISTRY_MIGRATIONS: MigrationSet = {
  table: 'migrations',
  scripts: {
    '0001-log': log,
    '0002-leases': leases,
    '0003-links': links,
    '0004-sweep': sweep,
    '0005-catalog': catalog,
    '0006-rules': rules,
    '0007-history': history,
    '0008-subscriptions': subscriptions,
    '0009-soft-moves': softMoves,
    '0010-overwrites': overwrites,
    '0011-replica-identity': replicaIdentity,
    '0012-topics': topics,
    '0013-epochs': epochs,
    '0014-schedule-parts': scheduleParts,
    '0015-beats': beats,
  },
  optional: [
    '0009-soft-moves',
    '0010-overwrites',
    '0011-replica-identity',
    '0012-topics',
    '0013-epochs',
    '0014-schedule-parts',
    '0015-beats',
  ],
};
