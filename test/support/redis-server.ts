import { describe, test } from '@jest/globals';
import { Redis } from 'ioredis';
import { spawnSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type RunningProcess, Workspace } from '../../libs/testing/src/processes/workspace.js';
import { freePort } from './ports.js';

/** `describe`, where redis-server is installed. Elsewhere it skips and says so, or fails under KEYTRACKER_NO_SKIP=1. */
export function describeWithRedis(name: string, body: () => void): void {
  if (spawnSync('redis-server', ['--version']).status === 0) return describe(name, body);
  if (process.env.KEYTRACKER_NO_SKIP === '1') {
    return test(name, () => {
      throw new Error('redis-server is not installed, and KEYTRACKER_NO_SKIP=1 allows no skip');
    });
  }
  process.stderr.write(`Skipping "${name}": redis-server is not installed.\n`);
  describe.skip(name, body);
}

/** A redis-server of the test's own. It writes to disk only on `snapshot()`, and each `start()` loads that. */
export class RedisServer {
  port = 0;
  readonly #workspace = new Workspace(join(tmpdir(), 'keytracker-redis-'), 'SIGKILL');
  readonly #args: readonly string[];
  readonly #password: string | undefined;
  #server: RunningProcess | undefined;

  static async launch({ args = [], password }: { args?: string[]; password?: string } = {}): Promise<RedisServer> {
    const server = new RedisServer(args, password);
    for (let attempt = 1; ; attempt++) {
      server.port = await freePort();
      try {
        await server.start();
        return server;
      } catch (error) {
        if (attempt < 5 && String(error).includes('Address already in use')) continue;
        await server.dispose();
        throw error;
      }
    }
  }

  private constructor(args: readonly string[], password: string | undefined) {
    this.#args = password === undefined ? args : [...args, '--requirepass', password];
    this.#password = password;
  }

  get url(): string {
    return `redis://${this.#password === undefined ? '' : `:${this.#password}@`}127.0.0.1:${this.port}`;
  }

  async start(): Promise<void> {
    if (this.#server?.running) return;
    const args = ['--port', `${this.port}`, '--bind', '127.0.0.1', '--save', '', ...this.#args];
    const server = (this.#server = this.#workspace.spawn('redis-server', args, { cwd: this.#workspace.directory }));
    const deadline = performance.now() + 30_000;
    for (; !/ready to accept connections/i.test(server.output()); await sleep(10)) {
      if (!server.running || performance.now() > deadline) throw new Error(`Redis did not start:\n${server.output()}`);
    }
  }

  stop(): Promise<void> {
    return this.#end('SIGTERM');
  }

  kill(): Promise<void> {
    return this.#end('SIGKILL');
  }

  /** Connections stay open, and nothing answers. */
  pause(): void {
    this.#server?.kill('SIGSTOP');
  }

  resume(): void {
    this.#server?.kill('SIGCONT');
  }

  async snapshot(): Promise<void> {
    await this.call('save');
  }

  /** Kills it and starts it again, with the last snapshot or empty. */
  async restart(): Promise<void> {
    await this.kill();
    await this.start();
  }

  /** Runs one command on a connection of its own. */
  async call<Reply = unknown>(command: string, ...args: (string | number)[]): Promise<Reply> {
    const client = new Redis(this.url, { retryStrategy: () => null }).on('error', () => {});
    try {
      return (await client.call(command, ...args)) as Reply;
    } finally {
      client.disconnect();
    }
  }

  /** Stops it for good and removes its directory. */
  dispose(): Promise<void> {
    return this.#workspace.dispose();
  }

  async #end(signal: NodeJS.Signals): Promise<void> {
    this.#server?.kill(signal);
    this.resume();
    await this.#server?.exited();
  }
}

export interface RedisCluster {
  servers: RedisServer[];
  /** For ioredis's `new Cluster(nodes)`. */
  nodes: { host: string; port: number }[];
  dispose(): Promise<void>;
}

/** Three masters that share the slots evenly. */
export async function launchRedisCluster(): Promise<RedisCluster> {
  const args = ['--cluster-enabled', 'yes', '--cluster-require-full-coverage', 'no'];
  const servers = await Promise.all([0, 1, 2].map(() => RedisServer.launch({ args })));
  const dispose = async () => void (await Promise.all(servers.map((server) => server.dispose())));
  const slots = Array.from({ length: 16_384 }, (_, slot) => slot);
  for (const [index, server] of servers.entries()) {
    const share = slots.filter((slot) => Math.floor((slot * servers.length) / slots.length) === index);
    await server.call('cluster', 'addslots', ...share);
    for (const earlier of servers.slice(0, index)) await server.call('cluster', 'meet', '127.0.0.1', earlier.port);
  }
  for (const deadline = performance.now() + 30_000; performance.now() < deadline; await sleep(50)) {
    const infos = await Promise.all(servers.map((server) => server.call<string>('cluster', 'info')));
    if (infos.every((info) => info.includes('cluster_state:ok') && info.includes('cluster_slots_ok:16384'))) {
      return { servers, nodes: servers.map(({ port }) => ({ host: '127.0.0.1', port })), dispose };
    }
  }
  await dispose();
  throw new Error('The Redis Cluster did not form');
}
