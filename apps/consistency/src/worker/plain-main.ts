// For `--without`: the plain client is enough to miss a safeguard, and starts sooner than a Nest app.
import { createKeyTracker } from 'keytracker';
import { work } from './work.js';

void work(async (_, options, makeContext) => ({
  context: makeContext(await createKeyTracker(options)),
  lanes: [],
  writes: [],
}));
