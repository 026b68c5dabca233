export { startRegistry, type StartRegistryOptions, type TestRegistry } from './start-registry.js';
