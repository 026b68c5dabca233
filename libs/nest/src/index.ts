export { Cached, type CachedOptions } from './decorators/cached.js';
export { Invalidates, type InvalidatesOptions } from './decorators/invalidates.js';
export type { RouteRequest } from './decorators/route-request.js';
export { Track } from './decorators/track.js';
export type { KeyTrackerModuleOptions, KeyTrackerOptionsFactory } from './key-tracker.module-definition.js';
export { KeyTrackerModule } from './key-tracker.module.js';
