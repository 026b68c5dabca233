export { migrationScript } from '@keytracker/registry';
export { type Failure, type FailureCode, OperationError, toFailure } from './failure.js';
export { Operations, type OperationsOptions } from './operations.js';
export { runRules } from './rules.js';
export type * from './types/common.js';
export type * from './types/invalidations.js';
export type * from './types/keys.js';
export type * from './types/rules.js';
export type * from './types/status.js';
