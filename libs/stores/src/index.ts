export { customStore, type CustomStoreOptions } from './custom/custom-store.js';
export * from './keyv/index.js';
export { memoryStore, type MemoryStoreOptions } from './memory/memory-store.js';
export type { StoreDriver } from './shared/store-driver.js';
