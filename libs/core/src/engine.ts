import type { KeyTracker } from './api/key-tracker.js';
import { Filler } from './cache/filler.js';
import { FilterWatch } from './cache/filter-watch.js';
import { Finder } from './cache/finder.js';
import { Flights } from './cache/flights.js';
import { Getter } from './cache/getter.js';
import { Setter } from './cache/setter.js';
import { UnscopedMisses } from './cache/unscoped-misses.js';
import { Writer } from './cache/writer.js';
import { Client } from './client.js';
import { underCurrentCode } from './entries/other-code.js';
import { Reporter } from './events/reporter.js';
import type { Stats } from './events/stats.js';
import { Wrappers } from './events/wrappers.js';
import { Invalidator } from './invalidation/invalidator.js';
import { OutboxRelay } from './invalidation/outbox-relay.js';
import { Publisher } from './invalidation/publisher.js';
import { DriftLog } from './links/drift-log.js';
import { LinkQueue } from './links/link-queue.js';
import { MemorySweeper } from './links/memory-sweeper.js';
import { Overwrites } from './links/overwrites.js';
import { Sweeper } from './links/sweeper.js';
import { Appender } from './log/appender.js';
import { Confirmations } from './log/confirmations.js';
import { Follower } from './log/follower.js';
import { Lease } from './log/lease.js';
import { LogView } from './log/log-view.js';
import { OldEntryChecker } from './log/old-entry-checker.js';
import { RegistryClock } from './log/registry-clock.js';
import type { LinkRegistry } from './ports/link-registry.js';
import type { LogRegistry } from './ports/log-registry.js';
import type { Outbox, Outboxes } from './ports/outbox.js';
import type { RegistryPorts } from './ports/registry-ports.js';
import { type OpenClient, processState } from './scope/process-state.js';
import type { Settings } from './settings.js';
import type { Store } from './stores/store.js';
import { Tiers } from './stores/tiers.js';
import { CurrentDefinitions } from './trackers/current-definitions.js';

/** One client's parts, wired together, and the order in which they start and stop. */
export class Engine {
  readonly settings: Settings;
  readonly api: KeyTracker;
  readonly openClient: OpenClient;
  readonly ports: RegistryPorts;
  readonly registry: LogRegistry;
  readonly links: LinkRegistry;
  readonly outboxes: Outboxes;
  readonly reporter: Reporter;
  readonly wrappers = new Wrappers();
  /** Only in development. */
  readonly filterWatch: FilterWatch | undefined;
  readonly clock = new RegistryClock();
  readonly view: LogView;
  readonly lease: Lease;
  readonly tiers: Tiers;
  readonly follower: Follower;
  readonly publisher: Publisher;
  readonly relays: ReadonlyMap<Outbox, OutboxRelay>;
  readonly linkQueue: LinkQueue;
  readonly drift: DriftLog;
  readonly overwrites: Overwrites;
  readonly finder: Finder;
  readonly writer: Writer;
  readonly unscopedMisses: UnscopedMisses;
  readonly invalidator = new Invalidator(this);
  readonly getter = new Getter(this);
  readonly setter = new Setter(this);
  readonly filler = new Filler(this);
  readonly flights = new Flights(this);
  /** Integrations' work for the start of `close()`. */
  readonly closeHooks: (() => Promise<void>)[] = [];
  readonly #appender: Appender;
  readonly #confirmations: Confirmations;
  readonly #checker: OldEntryChecker;
  readonly #sweepers: readonly (Sweeper | MemorySweeper)[];
  #closing: Promise<void> | undefined;

  constructor(settings: Settings, ports: RegistryPorts, stores: readonly Store[]) {
    this.settings = settings;
    this.ports = ports;
    this.registry = ports.log;
    this.links = ports.links;
    this.outboxes = ports.outboxes;
    this.reporter = new Reporter(settings.app, settings.logger);
    this.filterWatch = process.env['NODE_ENV'] === 'production' ? undefined : new FilterWatch(this.reporter);
    this.view = new LogView(settings.app, settings.windowSize);
    this.lease = new Lease(settings.lease);
    this.tiers = new Tiers(stores, settings.app, this.clock, this.reporter);
    this.follower = new Follower(this);
    this.#appender = new Appender(this, this.follower);
    this.#confirmations = new Confirmations(this.registry);
    this.#checker = new OldEntryChecker(this);
    this.publisher = new Publisher(this.registry, this.follower, this.#appender, this.#confirmations);
    this.relays = new Map(
      this.outboxes.all.map((outbox) => [outbox, new OutboxRelay(outbox, this.publisher, settings, this.reporter)]),
    );
    this.linkQueue = new LinkQueue(this);
    this.drift = new DriftLog(this);
    this.#sweepers = [new Sweeper(this, this.lease), new MemorySweeper(this)];
    const { tiers, lease, view, reporter } = this;
    this.overwrites = new Overwrites({ registry: ports.overwrites, tiers, lease, view, reporter });
    const definitions = new CurrentDefinitions(settings.trackers);
    this.finder = new Finder(this, this.follower, this.tiers, this.#checker, {
      adopt: (entry) => (this.writer.wrote(entry) ? entry : underCurrentCode(entry, settings.release, definitions)),
      overwrites: this.overwrites,
    });
    this.writer = new Writer(this, this.follower, this.tiers, this.linkQueue, this.overwrites);
    this.unscopedMisses = new UnscopedMisses(settings.fillTimeout);
    this.api = new Client(this, '');
    this.openClient = { api: this.api, identity: `${ports.identity} ${settings.app}`, stamp: () => this.view.stamp };
  }

  /** Rejects where the first read of the log fails. The client then goes on trying, until it is closed. */
  async start(): Promise<void> {
    processState.clients = [...processState.clients, this.openClient];
    for (const sweeper of this.#sweepers) sweeper.start();
    const relays = [...this.relays];
    this.follower.onOutboxPending = () => {
      for (const [outbox, relay] of relays) if (!outbox.polled) void relay.run();
    };
    try {
      await this.follower.start();
    } catch (error) {
      for (const [outbox, relay] of relays) if (outbox.polled) void relay.run();
      void this.overwrites.start();
      throw error;
    }
    // What a killed process committed and never delivered goes first, as shared stores may still hold its entries.
    await Promise.all([this.overwrites.start(), ...relays.map(([, relay]) => relay.run())]);
  }

  stats(): Stats {
    const { counters } = this.reporter;
    const remainingMs = this.lease.remaining();
    return {
      ...counters,
      misses: { ...counters.misses },
      refusedWrites: { ...counters.refusedWrites },
      lease: { held: remainingMs > 0, remainingMs },
      position: this.view.stamp?.position ?? 0,
      lagMs: this.follower.lag,
      windowSize: this.view.size,
      queuedLinks: this.linkQueue.size,
      undeliveredInvalidations: this.#appender.undelivered,
    };
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    processState.clients = processState.clients.filter((client) => client !== this.openClient);
    await Promise.allSettled(this.closeHooks.map(async (hook) => hook()));
    this.flights.close();
    this.filterWatch?.close();
    const sweeping = this.#sweepers.map((sweeper) => sweeper.stop());
    await Promise.all([this.invalidator.stop(), ...[...this.relays.values()].map((relay) => relay.stop())]);
    await Promise.all([this.#appender.stop(), this.overwrites.stop()]);
    // With the lease gone, no more is served or stored.
    await Promise.all([this.follower.stop(), this.#confirmations.stop(), this.#checker.stop()]);
    await this.writer.settled();
    // A lease that cannot be given up runs out by itself.
    const leaving = this.view.stamp && this.registry.leave().catch(() => undefined);
    await Promise.all([leaving, this.linkQueue.stop(), this.drift.stop(), ...sweeping]);
    await Promise.all([this.tiers.close(), this.ports.close()]);
  }
}
