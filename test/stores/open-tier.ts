import { afterEach } from '@jest/globals';
import type { SharedTier, Store } from '@keytracker/core';
import { registryNow } from '../../libs/testing/src/conformance/sample-entry.js';

export { sampleEntry } from '../../libs/testing/src/conformance/sample-entry.js';

const opened: SharedTier[] = [];
afterEach(() => Promise.all(opened.splice(0).map((tier) => tier.close())));

/** Opens a shared store as a client would, and collects what it reports. It closes after the test. */
export function openTier(store: Store, app = 'app') {
  const reports: { operation: string; error: Error }[] = [];
  const report = (operation, error) => reports.push({ operation, error });
  const tier = store.open({ app, now: registryNow, report, warn: () => {} }) as SharedTier;
  opened.push(tier);
  const messages = () => reports.map(({ operation, error }) => `${operation}: ${error.message}`);
  const values = async (...slots: string[]) => {
    const entries = await tier.get(slots);
    return entries === 'failed' ? entries : entries.map((entry) => entry?.value);
  };
  return { tier, reports, messages, values };
}
