import type { Entry } from '../entries/entry.js';
import type { Tag } from '../entries/tag.js';
import { Frame } from './frame.js';
import type { Hazard } from './hazard.js';

/** Hears what some code tags, or is handed by the cache. */
export interface Tap {
  tag(tags: readonly Tag[]): void;
  taint(hazard: Hazard | undefined): void;
}

/** For code that runs in one caller's frame, and works for others too. */
export class TappedFrame extends Frame {
  readonly #tap: Tap;

  constructor(parent: Frame, tap: Tap) {
    super(parent.scope, parent, parent.fill);
    this.#tap = tap;
  }

  override tag(tags: readonly Tag[]): void {
    super.tag(tags);
    this.#tap.tag(tags);
  }

  override hit(entry: Entry): void {
    super.hit(entry);
    this.#tap.tag(entry.replay);
  }

  override taint(hazard?: Hazard): void {
    super.taint(hazard);
    this.#tap.taint(hazard);
  }
}
