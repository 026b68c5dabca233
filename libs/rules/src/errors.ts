import { KeyTrackerError } from '@keytracker/core';

export interface RuleProblem {
  /** Left out, like `line` and `column`, for rules that were given in code. */
  file?: string;
  line?: number;
  column?: number;
  /** Such as `rules[0].when.url`; empty where the problem is the whole file's. */
  path: string;
  cause: string;
}

const MOST_SHOWN = 20;

/** The rules were refused, all of them. */
export class InvalidRulesError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_INVALID_RULES';
  override readonly name = 'InvalidRulesError';
  readonly problems: readonly RuleProblem[];

  constructor(problems: readonly RuleProblem[]) {
    const lines = problems.slice(0, MOST_SHOWN).map(lineOf);
    if (problems.length > MOST_SHOWN) lines.push(`and ${problems.length - MOST_SHOWN} more`);
    super(lines.join('\n'));
    this.problems = problems;
  }
}

/** The set in the registry is not at the version that `ifVersion` named. */
export class RulesConflictError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_RULES_CONFLICT';
  override readonly name = 'RulesConflictError';
}

/** With what cannot be seen written as an escape. */
export function lineOf({ file, line, column, path, cause }: RuleProblem): string {
  const place = [file, line, column].filter((part) => part !== undefined).join(':');
  const text = [place, path, cause].filter((part) => part !== '').join(': ');
  return text.replace(/(?![ \u200d])[\p{Cc}\p{Cf}\p{Z}]/gu, (unseen) => {
    const code = unseen.codePointAt(0)!.toString(16);
    return code.length <= 2 ? `\\x${code.padStart(2, '0')}` : `\\u{${code}}`;
  });
}
