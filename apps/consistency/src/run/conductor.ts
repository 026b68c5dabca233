import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import type { FaultSpan } from '../history/format.js';
import { labelOf } from '../history/report.js';
import type { Options } from '../options.js';
import { Random } from '../random.js';
import { type Fault, FAULT_NAMES, FAULTS } from './faults.js';
import type { Organization } from './organization.js';
import { scheduleOf, type Strike } from './schedule.js';

/** Time for entries to be filled and hit, so that the next fault finds something to spoil. */
const CALM_MS = 400;
/** A run with a number of reads to reach spreads this many faults over them: four rounds of all. */
const FAULTS_A_RUN = 4 * FAULT_NAMES.length;

/** Plays the schedule of faults on a running organization. */
export class Conductor {
  readonly began = now();
  readonly faults: FaultSpan[] = [];
  readonly #organization: Organization;
  readonly #options: Options;

  constructor(organization: Organization, options: Options) {
    this.#organization = organization;
    this.#options = options;
  }

  /** Goes on until the goal is reached and every fault has struck, or until `isDecided`, which it asks after each step. */
  async play(isDecided: () => boolean): Promise<void> {
    const { seed, faults, reads, durationMs } = this.#options;
    const organization = this.#organization;
    await organization.recovered();
    for (const strikes of scheduleOf(seed, faults)) {
      await sleep(CALM_MS);
      const due = reads * Math.min(this.faults.length / FAULTS_A_RUN, 1);
      while (organization.reads < due) await organization.recovered();
      const allStruck = faults.every((name) => this.faults.some((fault) => fault.name === name));
      if (allStruck && organization.reads >= reads && now() - this.began >= durationMs) return;
      const first = this.faults.length;
      await Promise.all(strikes.map((strike, index) => this.#strike(strike, new Random(seed, 'fault', first + index))));
      await organization.recovered();
      if (isDecided()) return;
    }
  }

  async #strike(strike: Strike, random: Random): Promise<void> {
    const organization = this.#organization;
    const fault: Fault = FAULTS[strike.name];
    const victim = organization.members[strike.victim]!;
    const span = {
      name: strike.name,
      victim: fault.strikes === 'process' ? victim.role.name : undefined,
      began: now(),
      // Stays so where the run breaks off in the middle of the fault.
      ended: Infinity,
      losesCommits: fault.losesCommits === true,
    };
    this.faults.push(span);
    const seconds = ((span.began - this.began) / 1000).toFixed(1).padStart(6);
    console.log(`${seconds} s ${organization.reads.toLocaleString('en-US').padStart(11)} reads  ${labelOf(span)}`);
    const hold = (): Promise<void> =>
      strike.long ? organization.invalidatedBy(3) : sleep(victim.role.lease * random.between(0.2, 1.2));
    await fault.inject({ organization, victim, random, hold });
    span.ended = now();
  }
}
