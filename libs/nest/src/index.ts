export { Cached, type CachedMethodOptions, type CachedOptions } from './decorators/cached.js';
export { Invalidates, type InvalidatesOptions } from './decorators/invalidates.js';
export type { RouteRequest } from './decorators/route-request.js';
export { Scoped } from './decorators/scoped.js';
export { Track } from './decorators/track.js';
export type { KeyTrackerModuleOptions, KeyTrackerOptionsFactory } from './key-tracker.module-definition.js';
export { KeyTrackerModule } from './key-tracker.module.js';
export { KeyTrackerHealthIndicator } from './health/key-tracker.health.js';
