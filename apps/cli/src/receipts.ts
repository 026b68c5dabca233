import { once } from 'node:events';
import type { InvalidateHooks, Receipt } from '@keytracker/operations';
import { InterruptedError } from './failures.js';
import { processName } from './output/format.js';
import type { Session } from './session.js';

/** Says who is waited for. After the commit, Ctrl-C ends the wait. */
export function awaitReceipt(
  session: Session,
  invalidate: (hooks: InvalidateHooks) => Promise<Receipt>,
): Promise<Receipt> {
  return new Promise((resolve, reject) => {
    const onCommit = (position: number): void => {
      const message = `Stopped waiting. It is committed as #${position}, and every process follows within its lease`;
      void once(session.onStop(), 'abort').then(() => reject(new InterruptedError(message)));
    };
    const onWait = (pending: Receipt['confirmed']): void => {
      const names = pending.map(processName).join(', ') || 'the leases from before the registry restarted';
      session.terminal.progress(`Committed. Waiting for ${names}`);
    };
    invalidate({ onCommit, onWait }).then(resolve, reject);
  });
}
