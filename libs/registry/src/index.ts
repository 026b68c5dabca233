export type { Statement } from './connection/database.js';
export { isSetupFault } from './connection/failures.js';
export { ownConnections } from './connection/own-connections.js';
export * from './operations/index.js';
export { PostgresRegistry, registryOf } from './postgres-registry.js';
export * from './registry-options.js';
export type { ManagedSchema } from './schema/managed-schema.js';
export { type PolledRuleSet, PostgresRules, type RuleVersion, type SequenceStep } from './rules/postgres-rules.js';
