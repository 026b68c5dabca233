export { RULE_LIMITS } from './limits.js';
export * from './public.js';
export { RuleStore } from './rule-store.js';
export type { Firing } from './running/firing.js';
export { RuleEngine } from './running/rule-engine.js';
