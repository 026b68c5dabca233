import { type Integration, type KeyTracker, integrationOf, type Target } from '@keytracker/core';
import { type ManagedSchema, putOffSchedule, readClock, registryOf } from '@keytracker/registry';
import { databaseTag, deadlineId } from '../tags/table-tags.js';
import { targetOf } from './relay.js';

/**
 * A schedule in the registry that invalidates all that was read from the database, and that tracked processes keep
 * putting off. So no process of any release serves such entries for long once nobody delivers changes.
 */
export class Deadline {
  readonly #registry: Pick<ManagedSchema, 'run'>;
  readonly #publish: Integration['publish'];
  readonly #target: Target;
  readonly #id: string;

  constructor(cache: KeyTracker, name: string) {
    this.#registry = registryOf(cache).schema;
    this.#publish = integrationOf(cache).publish;
    this.#target = targetOf(databaseTag(name), 'no process delivers the changes of this database any more');
    this.#id = deadlineId(name);
  }

  /** The registry's time. Asked before a check, it is no later than what that check sees, however long we pause. */
  now(): Promise<number> {
    return this.#registry.run(readClock);
  }

  async putOff(until: number): Promise<void> {
    if (await this.#registry.run(putOffSchedule(this.#id, until))) return;
    await this.#publish({ targets: [this.#target], schedule: { id: this.#id, at: until } });
  }
}
