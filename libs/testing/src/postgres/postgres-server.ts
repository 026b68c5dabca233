import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { attempt, clearTimeout, performance, setTimeout, sleep } from '@keytracker/core';
import { freePort, isFree } from '../processes/free-port.js';
import { type RunningProcess, Workspace } from '../processes/workspace.js';
import { canEnter, handOver, serverAccount } from './account.js';
import { type Binaries, usableBinaries } from './binaries.js';

const PASSWORD_FILE = 'keytracker-password';
const START_TIMEOUT_MS = 60_000;

export interface PostgresServerOptions {
  port?: number;
  dataDir?: string;
  /** As in postgresql.conf. */
  settings?: Readonly<Record<string, string | number>>;
}

/** One Postgres that can be stopped, crashed, backed up and started again under the same URL. */
export class PostgresServer {
  readonly dataDir: string;
  readonly #account = serverAccount();
  readonly #workspace: Workspace;
  readonly #settings: Readonly<Record<string, string | number>>;
  #binaries!: Binaries;
  #password = randomBytes(12).toString('hex');
  #port = 0;
  #server: RunningProcess | undefined;
  #disposal: Promise<void> | undefined;

  /** Resolves once it takes connections. */
  static async launch(options: PostgresServerOptions = {}): Promise<PostgresServer> {
    const server = new PostgresServer(options);
    try {
      await server.#launch(options.port);
      return server;
    } catch (error) {
      await server.dispose();
      throw error;
    }
  }

  private constructor({ dataDir, settings }: PostgresServerOptions) {
    const parent = canEnter(this.#account, tmpdir()) ? tmpdir() : '/tmp';
    this.#workspace = new Workspace(join(parent, 'keytracker-postgres-'), 'SIGQUIT');
    this.dataDir = resolve(dataDir ?? join(this.#workspace.directory, 'data'));
    this.#settings = {
      listen_addresses: '127.0.0.1',
      unix_socket_directories: '',
      // A crash of the server loses nothing without fsync; only one of the machine does.
      fsync: dataDir === undefined ? 'off' : 'on',
      // The default would leave files in /dev/shm after SIGKILL.
      ...(process.platform === 'win32' ? {} : { dynamic_shared_memory_type: 'mmap' }),
      ...settings,
    };
  }

  get port(): number {
    return this.#port;
  }

  get url(): string {
    return `postgres://postgres:${this.#password}@127.0.0.1:${this.#port}/postgres`;
  }

  /** The postmaster's, while it runs. */
  get pid(): number | undefined {
    return this.#server?.running ? this.#server.pid : undefined;
  }

  async start(): Promise<void> {
    const settings = Object.entries({ ...this.#settings, port: this.#port }).flatMap((pair) => ['-c', pair.join('=')]);
    const deadline = performance.now() + START_TIMEOUT_MS;
    let server = this.#server?.running ? this.#server : this.#run(this.#binaries.postgres, settings);
    for (; !this.#isReady(server); await sleep(10)) {
      // After SIGKILL, the old backends hold their shared memory until they notice.
      const failed = !server.running && !server.output().includes('pre-existing shared memory block');
      if (failed || performance.now() > deadline) throw new Error(`Postgres did not start:\n${server.output()}`);
      if (!server.running) server = this.#run(this.#binaries.postgres, settings);
    }
  }

  /** A clean shutdown that does not wait for clients. */
  stop(): Promise<void> {
    return this.#end('SIGINT');
  }

  /** Ends it without a checkpoint, so that the next start has to recover. */
  crash(signal: 'SIGQUIT' | 'SIGKILL' = 'SIGQUIT'): Promise<void> {
    return this.#end(signal);
  }

  /** Copies the data directory of a stopped server, and returns the copy's path. `dispose` removes the copy. */
  async backup(): Promise<string> {
    this.#requireStopped();
    const copy = mkdtempSync(join(this.#workspace.directory, 'backup-'));
    await cp(this.dataDir, copy, { recursive: true });
    return copy;
  }

  /** Replaces the data of a stopped server with a backup, or without one with a new, empty cluster. */
  async restore(backup?: string): Promise<void> {
    this.#requireStopped();
    await rm(this.dataDir, { recursive: true, maxRetries: 5 });
    if (backup !== undefined) await cp(backup, this.dataDir, { recursive: true });
    await this.#prepareData();
  }

  /** Stops it for good, and removes all but a `dataDir` that the caller named. */
  dispose(): Promise<void> {
    return (this.#disposal ??= this.stop().then(() => this.#workspace.dispose()));
  }

  async #launch(port: number | undefined): Promise<void> {
    if (port !== undefined && !(await isFree(port))) throw new Error(`Port ${port} on 127.0.0.1 is not free`);
    handOver(this.#account, this.#workspace.directory);
    this.#binaries = await usableBinaries(this.#account, this.#workspace.directory);
    await this.#prepareData();
    for (let attempt = 1; ; attempt++) {
      this.#port = port ?? (await freePort());
      try {
        return await this.start();
      } catch (error) {
        const portWasTaken = port === undefined && String(error).includes('could not bind');
        if (!portWasTaken || attempt === 5) throw error;
      }
    }
  }

  async #prepareData(): Promise<void> {
    mkdirSync(this.dataDir, { recursive: true });
    const keptPassword = join(this.dataDir, PASSWORD_FILE);
    const initialized = existsSync(keptPassword);
    if (!initialized && readdirSync(this.dataDir).length > 0) {
      throw new Error(`dataDir ${this.dataDir} is not empty, and startRegistry did not make it`);
    }
    chmodSync(this.dataDir, 0o700);
    handOver(this.#account, this.dataDir);
    if (initialized) {
      this.#password = readFileSync(keptPassword, 'utf8');
      return;
    }

    const newPassword = join(this.#workspace.directory, PASSWORD_FILE);
    writeFileSync(newPassword, this.#password);
    chmodSync(newPassword, 0o644);
    const options = ['--encoding=UTF8', '--locale=C', '--no-sync', '--username=postgres', '--auth=scram-sha-256'];
    const initdb = this.#run(this.#binaries.initdb, [...options, `--pwfile=${newPassword}`]);
    if ((await initdb.exited()) !== 0) throw new Error(`initdb failed:\n${initdb.output()}`);
    writeFileSync(keptPassword, this.#password, { mode: 0o600 });
  }

  #run(program: string, args: readonly string[]): RunningProcess {
    // The account may own the directory but not be let through its parents, as under /root. The child enters it
    // before it gives root up, and Linux then lets it name the directory without them.
    const path =
      process.platform !== 'linux' || canEnter(this.#account, this.dataDir) ? this.dataDir : '/proc/self/cwd';
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('PG'));
    return (this.#server = this.#workspace.spawn(program, ['-D', path, ...args], {
      ...this.#account,
      cwd: this.dataDir,
      env: { ...Object.fromEntries(inherited), LC_ALL: 'C' },
    }));
  }

  /** The same test as pg_ctl's: the first line of the file is the pid, the eighth the state. */
  #isReady(server: RunningProcess): boolean {
    const lines = attempt(() => readFileSync(join(this.dataDir, 'postmaster.pid'), 'utf8').split('\n')) ?? [];
    return server.running && Number(lines[0]) === server.pid && lines[7]?.trim() === 'ready';
  }

  async #end(signal: NodeJS.Signals): Promise<void> {
    const server = this.#server;
    if (!server?.running) return;
    server.kill(signal);
    const force = setTimeout(() => server.kill('SIGKILL'), 30_000);
    await server.exited();
    clearTimeout(force);
  }

  #requireStopped(): void {
    if (this.#server?.running) throw new Error('Stop Postgres before copying or replacing its data');
  }
}
