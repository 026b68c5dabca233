import type { Entry } from '../entries/entry.js';
import type { Stamp } from '../entries/stamp.js';
import type { Tag } from '../entries/tag.js';
import { Frame, type Tap } from './frame.js';
import type { Hazard } from './hazard.js';

/** For code that runs in one caller's frame, and works for others too. */
export class TappedFrame extends Frame {
  declare tap: Tap;

  constructor(parent: Frame, tap: Tap) {
    super(parent.scope, parent, parent.fill);
    this.tap = tap;
  }

  override tag(tags: readonly Tag[]): void {
    super.tag(tags);
    this.tap.tag(tags);
  }

  override hit(entry: Entry): void {
    super.hit(entry);
    this.tap.tag(entry.replay);
  }

  override taint(hazard?: Hazard): void {
    super.taint(hazard);
    this.tap.taint(hazard);
  }

  override backdate(stamp: Stamp): void {
    super.backdate(stamp);
    this.tap.backdate(stamp);
  }
}
