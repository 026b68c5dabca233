// Every clock and timer that the SDK's own work runs on.
export { performance } from 'node:perf_hooks';
export { clearTimeout, setTimeout } from 'node:timers';
export { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
