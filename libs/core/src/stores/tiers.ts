import type { Entry } from '../entries/entry.js';
import type { Events } from '../events/reporter.js';
import type { Clock } from '../log/registry-clock.js';
import type { ClaimBoard, LocalTier, SharedTier, Store } from './store.js';

/** A client's open stores. Reads try those in this process first, then the shared ones, each in the order given. */
export class Tiers {
  readonly local: readonly LocalTier[];
  readonly shared: readonly SharedTier[];
  readonly inOrder: readonly (LocalTier | SharedTier)[];
  /** That of the first store that has one. */
  readonly claims: ClaimBoard | undefined;

  constructor(stores: readonly Store[], app: string, clock: Clock, reporter: Events) {
    const tiers = stores.map((store) =>
      store.open({
        app,
        now: () => clock.now(),
        report: (operation, error) => reporter.emit({ type: 'store-error', store: store.name, operation, error }),
        warn: (advice, topic) => reporter.warnOnce(advice, topic),
      }),
    );
    this.local = tiers.filter((tier) => tier.kind === 'local');
    this.shared = tiers.filter((tier) => tier.kind === 'shared');
    this.inOrder = [...this.local, ...this.shared];
    this.claims = this.shared.find((tier) => tier.claims)?.claims;
  }

  /** For each entry, whether some store took it. */
  async set(entries: readonly Entry[]): Promise<boolean[]> {
    const kept = entries.map((entry) => this.local.reduce((some, tier) => tier.set(entry) || some, false));
    if (this.shared.length === 0 || entries.length === 0) return kept;
    // All begin before the first is awaited.
    for (const taken of this.shared.map((tier) => tier.set(entries))) if (await taken) kept.fill(true);
    return kept;
  }

  /** With an `id`, removes only that write. Whether every shared store answered. */
  async delete(items: readonly { slot: string; id?: string }[]): Promise<boolean> {
    if (items.length === 0) return true;
    for (const tier of this.local) {
      for (const { slot, id } of items) if (id === undefined || tier.peek(slot)?.id === id) tier.delete(slot);
    }
    return !(await Promise.all(this.shared.map((tier) => tier.delete(items)))).includes(false);
  }

  async close(): Promise<void> {
    for (const tier of this.local) tier.close();
    await Promise.all(this.shared.map((tier) => tier.close()));
  }
}
