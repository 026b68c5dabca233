export { trackedStore, type TrackedStoreOptions } from './tracked-store.js';
export { trackWrap, type TrackWrapOptions } from './track-wrap.js';
