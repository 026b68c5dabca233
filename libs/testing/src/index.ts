export { type ConformanceCase, storeConformance } from './conformance/store-conformance.js';
export { startRegistry, type StartRegistryOptions, type TestRegistry } from './start-registry.js';
