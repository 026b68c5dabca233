import { digest, type Integration, type KeyTracker, integrationOf, type Target } from '@keytracker/core';
import { type ManagedSchema, putOffSchedule, readClock, registryOf } from '@keytracker/registry';
import { databaseTag, DEADLINE_REASON } from '../tags/table-tags.js';
import { targetOf } from './relay.js';

/**
 * A schedule in the registry that invalidates all that was read from the database, and that tracked processes keep
 * putting off. So no process of any release serves such entries for long once nobody delivers changes.
 */
export class Deadline {
  readonly #registry: Pick<ManagedSchema, 'run'>;
  readonly #publish: Integration['publish'];
  readonly #target: Target;

  constructor(cache: KeyTracker, name: string) {
    this.#registry = registryOf(cache).schema;
    this.#publish = integrationOf(cache).publish;
    this.#target = targetOf(databaseTag(name), DEADLINE_REASON);
  }

  /** The registry's time. Asked before a check, it is no later than what that check sees, however long we pause. */
  now(): Promise<number> {
    return this.#registry.run(readClock);
  }

  /** `instance` keeps apart databases of one name, such as the `postgres` of two servers. */
  async putOff(instance: string, until: number): Promise<void> {
    const id = digest(`deadline ${this.#target.subject} ${instance}`);
    if (await this.#registry.run(putOffSchedule(id, until))) return;
    await this.#publish({ targets: [this.#target], schedule: { id, at: until } });
  }
}
