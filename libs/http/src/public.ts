export { type AxiosLike, trackAxios } from './calling/axios.js';
export { trackedFetch } from './calling/fetch.js';
export type { FollowOptions } from './calling/follower.js';
export type { ExposeOptions } from './serving/exposure.js';
export { trackRequests } from './serving/middleware.js';
export { purgeCdn, type PurgeCdnOptions } from './purging/purge-cdn.js';
export { purgeVarnish, type PurgeVarnishOptions } from './purging/purge-varnish.js';
