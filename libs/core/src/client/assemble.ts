import type { KeysOptions, LinkedKey } from '../api/invalidation-options.js';
import type { KeyTracker } from '../api/key-tracker.js';
import type { Stats } from '../api/stats.js';
import type { InvalidationHandler, SubscribeOptions, Subscription } from '../api/subscription.js';
import type { TrackerHandle } from '../api/tracker.js';
import type { Address, Entry } from '../entries/entry.js';
import { Reporter } from '../events/reporter.js';
import { Wrappers } from '../events/wrappers.js';
import { Appender } from '../invalidation/appender.js';
import { Confirmations } from '../invalidation/confirmations.js';
import { Invalidator } from '../invalidation/invalidator.js';
import { OutboxRelay } from '../invalidation/outbox-relay.js';
import type { Outbox } from '../invalidation/outbox.js';
import { Publisher } from '../invalidation/publisher.js';
import { Beats } from '../log/beats.js';
import { Follower } from '../log/follower.js';
import { EVERY_TRACKER, Interests } from '../log/interests.js';
import { Lease } from '../log/lease.js';
import { LogView } from '../log/log-view.js';
import { OldEntryChecker } from '../log/old-entry-checker.js';
import { RegistryClock } from '../log/registry-clock.js';
import { GetOrSetCalls } from '../reading/get-or-set.js';
import { GetCalls } from '../reading/get.js';
import { EntryLookup } from '../reading/lookup.js';
import { underCurrentCode } from '../reading/other-code.js';
import { SharedFills } from '../reading/shared-fills.js';
import { currentFrame } from '../scopes/current.js';
import { type OpenClient, openClients } from '../scopes/open-client.js';
import type { Scope } from '../scopes/scope.js';
import type { Settings } from '../settings/settings.js';
import type { Store } from '../stores/store.js';
import { Tiers } from '../stores/tiers.js';
import { Subscriber } from '../subscriptions/subscriber.js';
import { ClosedError } from '../support/errors.js';
import { processState } from '../support/process-state.js';
import { CurrentDefinitions } from '../trackers/current-definitions.js';
import { toHandle } from '../trackers/handle.js';
import { DriftLog } from '../upkeep/drift-log.js';
import { LinkQueue } from '../upkeep/link-queue.js';
import { listKeys } from '../upkeep/list-keys.js';
import { startMemorySweeper } from '../upkeep/memory-sweeper.js';
import { Overwrites } from '../upkeep/overwrites.js';
import { startStoreSweeper } from '../upkeep/store-sweeper.js';
import { DraftWriter } from '../writing/draft-writer.js';
import { FilterWatch } from '../writing/filter-watch.js';
import { OpenTransactions } from '../writing/open-transactions.js';
import { NO_PROVENANCE } from '../writing/provenance.js';
import { SetCalls } from '../writing/set.js';
import { UnscopedReads } from '../writing/unscoped-reads.js';
import { UnscopedMisses } from '../writing/unscoped-misses.js';
import { Client } from './client.js';
import { lineageOf } from './lineage.js';
import { onProcessEnd } from './process-end.js';
import type { RegistryPorts } from './registry-ports.js';

const MANY_TWINS = 10;
const NEVER_CLOSED =
  `This process has ${MANY_TWINS} open clients of one app, and each holds connections to the registry. ` +
  'If a hot reload makes them, close the old one: import.meta.hot.dispose(() => cache.close())';

export interface AssembledClient {
  readonly api: KeyTracker;
  /** Rejects where the first read of the log fails. The client then goes on trying, until it is closed. */
  start(): Promise<void>;
}

/** The only code that knows all of a client's parts: it wires them, and starts and stops them in order. */
export function assembleClient(settings: Settings, ports: RegistryPorts, stores: readonly Store[]): AssembledClient {
  const { log: registry, links, outboxes, subscriptions } = ports;
  const reporter = new Reporter(settings.app, settings.logger);
  const wrappers = new Wrappers();
  const openClient: OpenClient = {
    get api() {
      return api;
    },
    identity: `${ports.identity} ${settings.app}`,
    stamp: () => view.stamp,
    resume: (stamp) => view.resume(stamp),
  };

  const clock = new RegistryClock();
  const interests = new Interests();
  const view = new LogView(settings.app, settings.windowSize, interests);
  const lease = new Lease(settings.lease);
  const beats = new Beats({ settings, registry, view, interests, lease, clock, reporter });
  const follower = new Follower({ settings, registry, beats, view, interests, lease, reporter });
  const oldEntries = new OldEntryChecker({ registry, view, reporter });
  const tiers = new Tiers(stores, settings.app, clock, reporter);

  const linkQueue = new LinkQueue({ settings, links, view, clock, tiers, reporter });
  const drift = new DriftLog({ links, reporter });
  const overwrites: Overwrites = new Overwrites({
    ...{ registry: ports.overwrites, tiers, lease, view, reporter },
    wrote: (entry) => writer.wrote(entry),
    overtakeFills: (slot, time) => fills.overtake(slot, time),
  });
  const sweepers: { stop(): Promise<void> }[] = [];

  const log = { lease, follower, view, clock };
  const filterWatch = process.env['NODE_ENV'] === 'production' ? undefined : new FilterWatch(reporter);
  const unscopedMisses = new UnscopedMisses(settings.fillTimeout);
  const unscopedReads = new UnscopedReads(view, settings.fillTimeout);
  const transactions = new OpenTransactions(settings.pollInterval);
  const writer = new DraftWriter({ ...log, settings, tiers, reporter, transactions, links: linkQueue, overwrites });
  const definitions = new CurrentDefinitions(settings.trackers);
  const adopt = (entry: Entry): Entry | undefined =>
    writer.wrote(entry) ? entry : underCurrentCode(entry, settings.release, definitions);
  const lookup = new EntryLookup({ ...log, settings, oldEntries, tiers, writer, overwrites, adopt });
  const writing = { settings, openClient, view, writer, filterWatch };
  const fills = new SharedFills({ ...writing, follower, clock, tiers, wrappers, reporter, drift });
  const isLive = (address: Address): boolean => lookup.fresh(address, currentFrame()) !== undefined;
  const sets = new SetCalls({ ...writing, unscopedMisses, unscopedReads, isLive });
  const gets = new GetCalls({ lookup, view, clock, unscopedMisses, unscopedReads, reporter });
  const getOrSets = new GetOrSetCalls({ settings, lookup, fills, view, clock, unscopedReads, reporter });

  const appender = new Appender({ settings, registry, follower, view, clock, reporter });
  const confirmations = new Confirmations(registry);
  const publisher = new Publisher({ registry, follower, appender, confirmations, reporter });
  const relays = new Map(outboxes.all.map((box) => [box, new OutboxRelay(box, { settings, publisher, reporter })]));
  const invalidator = new Invalidator({
    ...log,
    openClient,
    publisher,
    outboxes,
    relays,
    transactions,
    wrappers,
    reporter,
  });
  const relay = (which: (outbox: Outbox) => boolean): Promise<unknown> =>
    Promise.all(outboxes.all.filter(which).map((outbox) => relays.get(outbox)!.run()));

  const closeHooks: (() => Promise<void>)[] = [];
  const lateHooks: (() => void)[] = [];
  let closing: Promise<void> | undefined;
  let forgetGoodbye: (() => void) | undefined;
  const api: KeyTracker = new Client(
    {
      ...{ openClient, gets, getOrSets, sets, unscopedMisses, unscopedReads, invalidator, registry, reporter },
      whole: { keys, subscribe, stats, close: () => (closing ??= close()) },
      door: {
        settings,
        ports,
        bypasses,
        canCache,
        lineageOf: (scope) => lineageOf(scope as Scope, { openClient, view, lease, clock }),
        publish: (request) => publisher.publish(request),
        stamp: () => view.stamp,
        isInvalidated: (id, since) => view.mayOutdate({ ...NO_PROVENANCE, key: '', links: [id] }, since),
        holdsLease: () => follower.holdsLease(),
        follow: (ids) => follower.follow([ids === 'all' ? EVERY_TRACKER : { ...NO_PROVENANCE, links: ids }]),
        keepStampFresh: () => follower.stayAlert(),
        around: (wrapper) => wrappers.add(wrapper),
        emit: (event) => reporter.emit(event),
        warnOnce: (message, topic) => reporter.warnOnce(message, topic),
        onClose: (work) => void closeHooks.push(work),
        afterClose: (work) => void lateHooks.push(work),
        noteRowsRead: () => unscopedMisses.noteRowsRead(),
      },
    },
    '',
  );
  return { api, start };

  async function start(): Promise<void> {
    processState.clients = [...processState.clients, openClient];
    const twins = openClients().filter(({ identity }) => identity === openClient.identity);
    if (twins.length === MANY_TWINS) reporter.warnOnce(NEVER_CLOSED);
    lateHooks.push(definitions.onLateDefinition(() => overwrites.dropAllCopies()));
    forgetGoodbye = onProcessEnd(() => beats.sayGoodbye());
    sweepers.push(startStoreSweeper({ settings, links, lease, view, tiers, reporter }));
    sweepers.push(startMemorySweeper({ settings, view, clock, tiers }));
    follower.onOutboxPending = () => void relay(({ polled }) => !polled);
    try {
      await follower.start();
    } catch (error) {
      void relay(({ polled }) => polled);
      void overwrites.start();
      throw error;
    }
    // What a killed process committed and never delivered goes first, as shared stores may still hold its entries.
    await Promise.all([overwrites.start(), relay(() => true)]);
  }

  async function close(): Promise<void> {
    processState.clients = processState.clients.filter((client) => client !== openClient);
    await Promise.allSettled(closeHooks.map(async (hook) => hook()));
    fills.close();
    filterWatch?.close();
    const sweeping = stop(...sweepers);
    await stop(transactions);
    await stop(invalidator, ...relays.values());
    await stop(appender, overwrites);
    // With the lease gone, no more is served or stored.
    await stop(follower, confirmations, oldEntries);
    for (const hook of lateHooks) hook();
    await writer.settled();
    // A lease that cannot be given up runs out by itself.
    const leaving = view.stamp && registry.leave().catch(() => undefined);
    await Promise.all([leaving, stop(linkQueue, drift), sweeping]);
    forgetGoodbye?.();
    await Promise.all([tiers.close(), ports.close()]);
  }

  function bypasses(key: string): boolean {
    return settings.policies.bypasses(key) || currentFrame()?.scope.forbidden === true;
  }

  async function canCache(key: string): Promise<boolean> {
    if (bypasses(key)) return false;
    return (await follower.holdsLease()) || lease.lapsedFor() < settings.serveStaleFor;
  }

  async function keys(tracker: TrackerHandle, options: KeysOptions = {}): Promise<LinkedKey[]> {
    const { id } = toHandle(tracker, 'The argument of keys');
    await linkQueue.flush();
    return listKeys(links, id, options);
  }

  function subscribe(name: string, handler: InvalidationHandler, options: SubscribeOptions = {}): Subscription {
    if (!processState.clients.includes(openClient)) throw new ClosedError('The keytracker client is closed');
    const parts = { settings, subscriptions, registry, follower, view, reporter };
    const subscriber = new Subscriber(parts, name, handler, options);
    closeHooks.push(() => subscriber.close());
    return subscriber;
  }

  function stats(): Stats {
    const remainingMs = lease.remaining();
    return {
      ...reporter.counters,
      misses: { ...reporter.counters.misses },
      refusedWrites: { ...reporter.counters.refusedWrites },
      lease: { held: remainingMs > 0, remainingMs },
      position: view.stamp?.position ?? 0,
      lagMs: follower.lag,
      windowSize: view.size,
      queuedLinks: linkQueue.size,
      undeliveredInvalidations: appender.undelivered,
    };
  }
}

function stop(...parts: { stop(): Promise<void> }[]): Promise<unknown> {
  return Promise.all(parts.map((part) => part.stop()));
}
