import { currentFrame, type Frame, type Hazard } from '@keytracker/core';
import { currentAsker, record, unsafeReading } from './asker.js';

const FROM_ANOTHER_SCOPE: Hazard = {
  advice:
    "A value was not cached, because it may be built from rows that another scope had read: MikroORM's identity map " +
    'or a primed DataLoader kept them. Fork the entity manager, or make the loader, inside the scope',
};

/** What a library keeps, and later hands out with no statement. Only the scope that read it has its tags. */
export class KeptRows {
  readonly #scopes = new WeakMap<object, Frame['scope'] | undefined>();

  keep(item: object): void {
    if (!this.#scopes.has(item)) this.#scopes.set(item, currentFrame()?.scope);
  }

  handOut(item: object): void {
    if (this.#scopes.get(item) !== currentFrame()?.scope) record(currentAsker(), unsafeReading(FROM_ANOTHER_SCOPE));
  }
}
