export { type ConformanceCase, storeConformance } from './conformance/store-conformance.js';
export { type CacheRecord, recordCache } from './record-cache.js';
export { startRegistry, type StartRegistryOptions, type TestRegistry } from './start-registry.js';
