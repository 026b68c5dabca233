export { fromWireEntry } from '../links/wire.js';
export { fromWireRows, fromWireTarget } from '../log/wire.js';
export { type DatabaseRole, migrationScript } from './migration-script.js';
export { NotMigratedError, OperatorRegistry } from './operator-registry.js';
export type { ReleasedTracker } from './process-reports.js';
export * as operatorSql from './sql/index.js';
