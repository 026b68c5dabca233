export { PostgresServer } from '../../../../test/support/postgres.js';
export { RedisServer } from '../../../../test/support/redis-server.js';
export { launchProxy, programOf } from '../../../../test/support/reverse-proxies.js';
export { TcpProxy } from '../../../../test/support/tcp-proxy.js';
