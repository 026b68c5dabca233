import type { ClaimBoard } from '@keytracker/core';
import { type CallGuard, FAILED } from './call-guard.js';
import type { ConnectedDriver } from './store-driver.js';
import type { KeyOf } from './store-keys.js';

/** No entry's slot starts so: one that starts with `[` goes on as JSON. */
const CLAIM = '[claim]';

/** Claims as keys of their own beside the entries, where a version that knows none never looks. */
export function claimsIn(driver: ConnectedDriver, guard: CallGuard, keyOf: KeyOf): ClaimBoard | undefined {
  if (driver.setIf === undefined) return undefined;
  const setIf = (state: 'absent' | 'present') => async (slot: string, value: string, ttl: number) => {
    const done = await guard.run('set', 0, () => driver.setIf!(state, { key: keyOf(CLAIM + slot), value, ttl }));
    return done === FAILED ? 'failed' : done;
  };
  return {
    // A miss that has just waited for a failing store should not wait for it again.
    add: async (...claim) => (guard.isInDoubt ? 'failed' : setIf('absent')(...claim)),
    replace: setIf('present'),
    async read(slot) {
      const texts = await guard.run('get', 0, () => driver.get([keyOf(CLAIM + slot)]));
      return texts === FAILED ? 'failed' : { holder: texts[0] ?? undefined };
    },
    remove: async (slot) => void (await guard.run('delete', 0, () => driver.delete([keyOf(CLAIM + slot)]))),
  };
}
