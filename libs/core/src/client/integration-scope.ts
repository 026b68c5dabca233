import type { Stamp } from '../entries/stamp.js';
import type { Tag } from '../entries/tag.js';
import * as current from '../scopes/current.js';
import type { Ending } from '../scopes/ending.js';
import type { Tap } from '../scopes/frame.js';
import type { Hazard } from '../scopes/hazard.js';
import { type OpenClient, openClients } from '../scopes/open-client.js';
import type { OpenWrites } from '../scopes/open-writes.js';
import { Scope } from '../scopes/scope.js';
import { TappedFrame } from '../scopes/tapped-frame.js';

/** Where some code stands in its scope, as far as integrations may see. Only `currentFrame` gives one. */
export interface IntegrationFrame {
  readonly scope: IntegrationScope;
  /** The innermost fill that the code runs in. It stays the same object while it runs, and so may key a `WeakMap`. */
  readonly fill: IntegrationFill | undefined;
  /** What is stored from here on, by this code or by the fills around it, follows these trackers. */
  tag(tags: readonly Tag[]): void;
  /** The code was handed something stale, or unsafe for `hazard`'s reason. Nothing that may be built from it is stored. */
  taint(hazard?: Hazard): void;
  /** The code was handed data that is only known to be as new as `stamp`. */
  backdate(stamp: Stamp): void;
  /** All that it has tagged; `undefined` where that was too much to remember. */
  tagsSince(start: 0): Tag[] | undefined;
}

export interface IntegrationFill {
  readonly enclosing?: IntegrationFill | undefined;
}

/** One request or job. Compare scopes, not frames, to tell whether code is still in it. */
export interface IntegrationScope {
  /** The client that opened it, which may be of another installed copy or version of the SDK. */
  readonly client: Pick<OpenClient, 'api' | 'stamp'>;
  /** On the monotonic clock. Data that was read before then is older than the scope's stamp says. */
  readonly startedAt: number;
  /** Set by whoever opens it for one request, message or job. Any other scope may last as long as a connection. */
  isUnit: boolean;
  /** While any are in reach, it gets no hit that follows rows, nor another's fill. */
  openWrites: OpenWrites | undefined;
  /** How many tags its statements have given it. */
  sqlTags: number | undefined;
  /** Whoever sets its `owner` must `flush` or `end` it once the work is done. A scope of version 0.1 has none. */
  readonly ending: Pick<Ending, 'owner' | 'isOver' | 'repeat' | 'flush' | 'end'> | undefined;
}

export const currentFrame: () => IntegrationFrame | undefined = current.currentFrame;

/** With `undefined`, `work` runs outside any scope. */
export const runInFrame = current.runInFrame as <T>(frame: IntegrationFrame | undefined, work: () => T) => T;

/** A frame within the current one, or else in a new scope, of which `tap` hears too. */
export function tappedFrame(tap: Tap): IntegrationFrame | undefined {
  const client = openClients().at(-1);
  const frame = current.currentFrame() ?? (client && new Scope(client).root);
  return frame && new TappedFrame(frame, tap);
}
