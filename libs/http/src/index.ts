export { Follower } from './calling/follower.js';
export { isIdentityHeader } from './identity-headers.js';
export { CDN_REFUSAL } from './serving/cdn-headers.js';
export { type ExposeOptions, Exposure } from './serving/exposure.js';
export { emitInScope, endWithResponse } from './serving/middleware.js';
export { TRACKERS_HEADER } from './trackers-header.js';
