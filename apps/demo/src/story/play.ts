import { styleText } from 'node:util';
import { ACROSS_SERVICES } from './across-services.js';
import { BEYOND_TRACKERS } from './beyond-trackers.js';
import { FROM_SQL } from './from-sql.js';
import { HttpClient, type Urls } from './http.js';
import { TRACKER_STEPS } from './tracker-steps.js';

const STEPS = [...TRACKER_STEPS, ...BEYOND_TRACKERS, ACROSS_SERVICES, FROM_SQL];

/** Plays every step over HTTP, and resolves to whether all of them held. */
export async function playStory(urls: Urls & { database: string }, signal: AbortSignal): Promise<boolean> {
  const apps = {
    accounts: new HttpClient(urls.accounts),
    library: new HttpClient(urls.library),
    database: urls.database,
  };
  let held = 0;
  for (const [index, step] of STEPS.entries()) {
    signal.throwIfAborted();
    console.log(`\n${styleText('bold', `${index + 1}. ${step.title}`)}`);
    try {
      await step.play(apps);
      held++;
    } catch (error) {
      console.log(`    ${styleText('red', `✗ ${(error as Error).message}`)}`);
    }
  }
  console.log(`\n${held} of ${STEPS.length} steps held.`);
  return held === STEPS.length;
}
