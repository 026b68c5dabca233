export { CDN_REFUSAL } from './serving/cdn-headers.js';
export { type ExposeOptions, Exposure } from './serving/exposure.js';
export { emitInScope, endWithResponse } from './serving/middleware.js';
