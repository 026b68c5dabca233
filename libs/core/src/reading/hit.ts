import type { Entry } from '../entries/entry.js';
import type { Reporter } from '../events/reporter.js';
import { currentFrame } from '../scopes/current.js';
import { noteUnscopedHit } from '../scopes/unscoped-reads.js';
import { copierOf } from '../values/index.js';

/** The one place where an entry becomes a hit. `exclusive`: nobody else holds its value. */
export function serveHit(entry: Entry, reporter: Pick<Reporter, 'hit'>, stale = false, exclusive = false): unknown {
  const frame = currentFrame();
  if (frame === undefined) noteUnscopedHit(entry);
  else frame.hit(entry);
  if (stale) frame?.taint();
  reporter.hit(entry, stale);
  return entry.frozen || exclusive ? entry.value : (entry.copier ??= copierOf(entry.value)).copy(entry.value);
}
