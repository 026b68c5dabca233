export { type ProxyOptions, type RunningProxy, startProxy } from './start-proxy.js';
