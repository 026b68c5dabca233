import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from './clock.js';
import { checkHistory } from './history/check.js';
import { unseenHazards } from './history/hazards.js';
import { formatReport } from './history/report.js';
import { EXIT_CODES, verdictOf } from './history/verdict.js';
import { isInstalled, type Options, parseOptions, usage } from './options.js';
import { Conductor } from './run/conductor.js';
import { Organization } from './run/organization.js';

const MOST_EXTRA_SECONDS = 60;

/** What run.js provides. */
export interface Launcher {
  /** Removed when the process ends. */
  readonly directory: string;
  readonly callersDirectory: string;
  readonly safeguards: readonly string[];
  /** A `plain` worker has only the client, and no Nest app. */
  bundleWorker(sdk: Partial<Pick<Options, 'without' | 'released'>> & { plain: boolean }): Promise<string>;
}

/** Gives the exit code. */
export async function main(args: string[], launcher: Launcher): Promise<number> {
  const options = parseOptions(args, launcher.safeguards);
  if (options === undefined) {
    console.log(usage(launcher.safeguards));
    return 0;
  }
  if (!isInstalled('redis-server')) throw new Error('redis-server is not installed');
  const { seed, without, released, mixed, cluster, history } = options;
  const historyDirectory = resolve(launcher.callersDirectory, history ?? join(launcher.directory, 'history'));
  mkdirSync(historyDirectory);
  const workerPath = await launcher.bundleWorker({ without, released, plain: without !== undefined });
  // The release is not safe for all that the Nest app does.
  const releasedPath = mixed ? await launcher.bundleWorker({ released: true, plain: true }) : undefined;

  console.log(
    `Seed ${seed}${without === undefined ? '' : `, without the ${without}`}${released ? ', on the released version' : ''}`,
  );
  // Only a run that has reads to count needs the whole machine.
  const pace = options.reads > 0 ? { pauseMs: 1, passesARound: 40 } : { pauseMs: 10, passesARound: 1 };
  const organization = await Organization.launch({ seed, pace, historyDirectory, workerPath, releasedPath, cluster });
  const conductor = new Conductor(organization, options);
  const { began, faults } = conductor;
  const mishaps: string[] = [];
  const outcomeSoFar = (): string => verdictOf(checkHistory(historyDirectory, faults), mishaps).outcome;
  const isDecided = (): boolean => {
    if (released) return unseenHazards(checkHistory(historyDirectory, faults)).length === 0;
    return without !== undefined && checkHistory(historyDirectory, faults).total.stale > 0;
  };
  try {
    await conductor.play(isDecided);
    // A slow machine gets more time, not a lower bar.
    for (let second = 0; second < MOST_EXTRA_SECONDS && outcomeSoFar() === 'inconclusive'; second++) await sleep(1000);
  } catch (error) {
    // A run that breaks off is still checked: its history may hold a stale read.
    mishaps.push((error as Error).message);
  }
  const run = { seed, began, ended: now(), faults: [...faults] };
  await organization.dispose();

  writeFileSync(join(historyDirectory, 'run.json'), JSON.stringify(run, undefined, 2));
  const findings = checkHistory(historyDirectory, run.faults);
  const verdict = verdictOf(findings, mishaps);
  if (released) console.log(`Known hazards that did not show: ${unseenHazards(findings).join(', ') || 'none'}`);
  // The process exits next, which would cut off what a pipe has not taken yet.
  await new Promise((written) => process.stdout.write(`${formatReport(run, findings, verdict)}\n`, written));
  return EXIT_CODES[verdict.outcome];
}
