export type { KeyvLike } from './keyv-like.js';
export { keyvStore, type KeyvStoreOptions } from './keyv-store.js';
