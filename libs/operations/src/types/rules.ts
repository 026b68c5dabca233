import type { RuleOutcome, RuleProblem, RuleRequest } from '@keytracker/rules';
import type { Time } from './common.js';

export type { AppliedRules, RuleOutcome, RuleProblem, RuleRequest } from '@keytracker/rules';

export interface RuleSetEntry {
  name: string;
  version: number;
  /** The apps whose requests fire it. */
  apps: string[] | '*';
  /** The names of its rules. */
  rules: string[];
  /** The file as it was written. */
  text: string;
  appliedAt: Time;
  appliedBy: string;
}

export interface RuleCheck {
  valid: boolean;
  rules: string[];
  /** With line and column. */
  problems: RuleProblem[];
  /** Trackers that no app has published with that many parameters. */
  warnings: string[];
}

export interface RuleTest {
  /** YAML or JSON. Default: every set that is in force. */
  text?: string;
  /** Several count as coming in order, for sequences. */
  requests: readonly RuleRequest[];
  /** The app that receives them. */
  app?: string;
}

export interface RuleTestOutcome extends RuleOutcome {
  /** `null` where the rules came from `text`. */
  set: string | null;
}
