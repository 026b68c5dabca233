export { launchPgBouncer } from '../../../../test/support/pgbouncer.js';
export { PostgresServer } from '../../../../test/support/postgres.js';
export { launchRedisCluster, RedisServer } from '../../../../test/support/redis-server.js';
export { TcpProxy } from '../../../../test/support/tcp-proxy.js';
