export * from './entries.js';
export * from './history.js';
export * from './members.js';
export * from './pruning.js';
export * from './reports.js';
export * from './status.js';
