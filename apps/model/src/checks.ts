import type { Scenario } from './scenarios.js';
import type { Outcome, Search } from './verifier.js';

export interface Check extends Search {
  readonly name: string;
  readonly expected: Outcome['found'];
}

/** The promise holds, it does not hold just because nothing happens, and it fails without each safeguard. */
export function checksOf({ name, switches, goals, safeguards }: Scenario): Check[] {
  return [
    { name, switches, expected: 'nothing' },
    ...goals.map((goal): Check => ({ name: `${name}/reaches/${goal}`, switches, goal, expected: 'goal' })),
    ...safeguards.map((without): Check => ({
      name: `${name}/without/${without}`,
      switches,
      without,
      expected: 'stale read',
    })),
  ];
}
