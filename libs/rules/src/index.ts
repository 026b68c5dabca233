export { dryRunSets } from './dry-run.js';
export { lineOf } from './errors.js';
export { RULE_LIMITS } from './limits.js';
export * from './public.js';
export { inspectRuleFile, inspectRules } from './reading/parse-rules.js';
export { RuleStore } from './rule-store.js';
export { strayIn } from './stray-characters.js';
export type { Firing } from './running/firing.js';
export { RuleEngine } from './running/rule-engine.js';
