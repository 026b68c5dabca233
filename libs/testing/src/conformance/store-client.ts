import { type Entry, type LocalTier, messageOf, type SharedTier, type Store } from '@keytracker/core';
import assert from 'node:assert/strict';
import { registryNow } from './sample-entry.js';

/** One opening of a store, with one face for local and shared tiers. A call that fails throws with what was reported. */
export class StoreClient {
  readonly tier: LocalTier | SharedTier;
  readonly #problems: string[] = [];

  constructor(store: Store, app: string) {
    this.tier = store.open({
      app,
      now: registryNow,
      report: (operation, error) => this.#problems.push(`${operation}: ${messageOf(error)}`),
      warn: (advice) => this.#problems.push(advice),
    });
  }

  async read(...slots: string[]): Promise<(Entry | undefined)[]> {
    const { tier } = this;
    const entries = tier.kind === 'local' ? slots.map((slot) => tier.get(slot)) : await tier.get(slots);
    this.#check(entries !== 'failed', 'read');
    return entries as (Entry | undefined)[];
  }

  async values(...slots: string[]): Promise<unknown[]> {
    return (await this.read(...slots)).map((entry) => entry?.value);
  }

  async write(...entries: Entry[]): Promise<void> {
    const { tier } = this;
    this.#check(tier.kind === 'local' ? entries.every((entry) => tier.set(entry)) : await tier.set(entries), 'write');
  }

  async remove(...items: { slot: string; id?: string }[]): Promise<void> {
    const { tier } = this;
    if (tier.kind === 'shared') return this.#check(await tier.delete(items), 'delete');
    for (const { slot, id } of items) if (id === undefined || tier.peek(slot)?.id === id) tier.delete(slot);
  }

  async close(): Promise<void> {
    await this.tier.close();
  }

  #check(succeeded: boolean, action: string): void {
    assert.ok(succeeded && this.#problems.length === 0, [`A ${action} failed`, ...this.#problems].join('\n'));
  }
}
