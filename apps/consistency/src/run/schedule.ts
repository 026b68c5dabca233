import { Random, range } from '../random.js';
import { ROLES } from '../workload.js';
import { type FaultName, FAULTS } from './faults.js';

export interface Strike {
  readonly name: FaultName;
  /** An index into ROLES. */
  readonly victim: number;
  /** Whether it lasts until others have invalidated in spite of it. */
  readonly long: boolean;
}

/**
 * The faults that strike together, step by step and without end. Each round has every fault once, and about half of
 * its steps pair two. The seed alone decides it.
 */
export function* scheduleOf(seed: number, names: readonly FaultName[]): Generator<Strike[], never> {
  const random = new Random(seed, 'schedule');
  for (let round = 0; ; round++) {
    const left = random.shuffled(names);
    if (left.length === 0) yield [];
    while (left.length > 0) {
      const together = [left.pop()!];
      const companion = left.findIndex((name) => FAULTS[name].strikes === 'process');
      if (companion !== -1 && random.chance(0.5)) together.push(...left.splice(companion, 1));
      const victims = random.shuffled(range(ROLES.length));
      yield together.map((name, index) => ({ name, victim: victims[index]!, long: round === 0 || random.chance(0.7) }));
    }
  }
}
