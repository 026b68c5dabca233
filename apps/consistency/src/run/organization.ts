import pg from 'pg';
import { now } from '../clock.js';
import { Origin } from '../origin.js';
import { ROLES } from '../workload.js';
import { type Briefing, Member } from './member.js';
import { launchRedisCluster, PostgresServer, RedisServer, TcpProxy } from './test-servers.js';
import { until } from './until.js';

/** The servers and processes of one run. None of them outlives this process. */
export class Organization {
  readonly registry: PostgresServer;
  /** One server, or the nodes of a Cluster. */
  readonly redis: readonly RedisServer[];
  readonly members: readonly Member[];
  /** A copy of the registry's data, once a fault has taken one. */
  backup: string | undefined;
  readonly #origin: PostgresServer;

  static async launch(briefing: Omit<Briefing, 'originUrl' | 'redisUrl'>): Promise<Organization> {
    const [registry, origin, redis] = await Promise.all([
      PostgresServer.launch(),
      PostgresServer.launch(),
      briefing.cluster ? launchRedisCluster().then(({ servers }) => servers) : Promise.all([RedisServer.launch()]),
    ]);
    const rows = new Origin(origin.url);
    await rows.create().finally(() => rows.close());
    const urls = { originUrl: origin.url, redisUrl: redis[0]!.url };
    const members = await Promise.all(
      ROLES.map(async (role) => new Member(role, await TcpProxy.launch(registry.url), { ...briefing, ...urls })),
    );
    await Promise.all(members.map((member) => member.start()));
    return new Organization(registry, origin, redis, members);
  }

  private constructor(registry: PostgresServer, origin: PostgresServer, redis: RedisServer[], members: Member[]) {
    this.registry = registry;
    this.#origin = origin;
    this.redis = redis;
    this.members = members;
  }

  get reads(): number {
    return this.members.reduce((total, member) => total + member.reads, 0);
  }

  async queryRegistry(text: string): Promise<void> {
    const client = new pg.Client(this.registry.url).on('error', () => {});
    await client.connect();
    await client.query(text).finally(() => client.end());
  }

  /** Resolves once `count` processes have each begun and finished an invalidation. */
  invalidatedBy(count: number): Promise<void> {
    const since = now();
    const done = (): number => this.members.filter(({ progress }) => progress && progress.invalidatedAt > since).length;
    return until(() => (done() >= count ? undefined : `${count} processes to finish an invalidation`));
  }

  /** Resolves once every process serves hits again, and invalidations get through. */
  async recovered(): Promise<void> {
    const since = now();
    await this.invalidatedBy(2);
    await until(() => {
      const missing = this.members.find(({ progress }) => !progress || progress.hitAt < since);
      return missing && `${missing.role.name} to serve a hit`;
    });
  }

  async dispose(): Promise<void> {
    await Promise.all(this.members.map((member) => member.end('SIGKILL').then(() => member.proxy.dispose())));
    await Promise.all([
      this.registry.dispose(),
      this.#origin.dispose(),
      ...this.redis.map((server) => server.dispose()),
    ]);
  }
}
