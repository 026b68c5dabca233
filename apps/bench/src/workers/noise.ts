import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { each, pace } from '../run/timing.js';
import { type Place, User } from '../workload.js';

/** Invalidates what no entry depends on. */
export async function open(setup: Place & { patterns: number }) {
  const cache = await connect(setup);
  // One in ten has no prefix to be filed under.
  const patternOf = (n: number) => (n % 10 === 1 ? `*/drafts/${n}` : `/users/${n}/orders/*`);
  await each(setup.patterns, 500, (n) => cache.invalidateKeys(patternOf(n)));
  let made = 0;
  const next = () =>
    ++made % 2 === 0
      ? cache.invalidate(User(1e9 + made))
      : cache.invalidateKeys(patternOf((made >> 1) % setup.patterns));
  return { make: (ms: number, perSecond: number) => pace(ms, perSecond, next) };
}

serve(open);
