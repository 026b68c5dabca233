import type { Entry } from '../entries/entry.js';
import type { Reporter } from '../events/reporter.js';
import { currentFrame } from '../scopes/current.js';
import type { Frame } from '../scopes/frame.js';
import { noteUnscopedHit } from '../writing/unscoped-reads.js';
import { type Copier, copierOf } from '../values/index.js';

type Hits = Pick<Reporter, 'hit'>;

/** The one place where an entry becomes a hit. `frame` is the current one, which is dear to look up on Node 20. */
export function noteHit(entry: Entry, frame: Frame | undefined, reporter: Hits, stale = false): void {
  if (frame === undefined) noteUnscopedHit(entry);
  else frame.hit(entry);
  if (stale) frame?.taint();
  reporter.hit(entry, stale);
}

export function valueForCaller(entry: Entry): unknown {
  return entry.frozen ? entry.value : (entry.copier ?? prepareForCopies(entry)).copy(entry.value);
}

function prepareForCopies(entry: Entry): Copier {
  const copier = copierOf(entry.value);
  // A literal holds its fields within itself, and a snapshot's objects hold most apart, so this one is quicker to read.
  if (copier.isCompiled) entry.value = copier.copy(entry.value);
  return (entry.copier = copier);
}

/** `exclusive`: nobody else holds its value. */
export function serveHit(entry: Entry, reporter: Hits, stale = false, exclusive = false): unknown {
  noteHit(entry, currentFrame(), reporter, stale);
  return exclusive ? entry.value : valueForCaller(entry);
}
