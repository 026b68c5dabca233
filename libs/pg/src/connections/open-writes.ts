import type { Frame } from '@keytracker/core';
import type { Asker } from '../askers/asker.js';

/** The scopes that use one connection's transaction since it has written. A hit would not show them those writes. */
export class OpenWrites {
  readonly #scopes = new Set<Frame['scope']>();

  add({ frame }: Asker): void {
    if (frame === undefined || this.#scopes.has(frame.scope)) return;
    this.#scopes.add(frame.scope);
    frame.scope.openWrites = (frame.scope.openWrites ?? 0) + 1;
  }

  end(): void {
    if (this.#scopes.size === 0) return;
    for (const scope of this.#scopes) scope.openWrites!--;
    this.#scopes.clear();
  }
}
