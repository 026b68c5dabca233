import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';

/** Only a hang takes this long, even on a busy machine. */
const PATIENCE_MS = 60_000;

/** `lacking` names what is still awaited, and gives `undefined` once nothing is. */
export async function until(lacking: () => string | undefined): Promise<void> {
  for (const deadline = now() + PATIENCE_MS; ; await sleep(20)) {
    const what = lacking();
    if (what === undefined) return;
    if (now() > deadline) throw new Error(`Gave up after ${PATIENCE_MS / 1000} s of waiting for ${what}`);
  }
}
