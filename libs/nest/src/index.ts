export type { CachedMethodOptions, CachedOptions, InvalidatesOptions } from './declarations/options.js';
export type { RouteRequest } from './declarations/route-request.js';
export { Cached } from './decorators/cached.js';
export { Invalidates } from './decorators/invalidates.js';
export { Scoped } from './decorators/scoped.js';
export { Track } from './decorators/track.js';
export type { KeyTrackerModuleOptions, KeyTrackerOptionsFactory } from './key-tracker.module-definition.js';
export { KeyTrackerModule } from './key-tracker.module.js';
export { KeyTrackerHealthIndicator } from './health/key-tracker.health.js';
