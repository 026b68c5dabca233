import { OpenWrites } from '@keytracker/core';
import type { Asker } from '../askers/asker.js';

/** The scopes that use one connection's transaction since it has written. A hit would not show them those writes. */
export class WritingScopes {
  readonly #counted = new Set<OpenWrites>();

  add({ frame }: Asker): void {
    if (frame === undefined) return;
    const writes = (frame.scope.openWrites ??= new OpenWrites());
    if (!this.#counted.has(writes)) writes.count(1);
    this.#counted.add(writes);
  }

  end(): void {
    if (this.#counted.size === 0) return;
    for (const writes of this.#counted) writes.count(-1);
    this.#counted.clear();
  }
}
