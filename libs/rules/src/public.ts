export { applyRules, listRules, removeRules, type RuleRunner, watchRules } from './client-rules.js';
export { dryRun, type RuleOutcome } from './dry-run.js';
export { InvalidRulesError, type RuleProblem, RulesConflictError } from './errors.js';
export { loadRules, parseRules } from './reading/parse-rules.js';
export type { AppliedRules, Rule, RuleRequest, RuleSet, RuleTarget, StoredRules } from './rule.js';
