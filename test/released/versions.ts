import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect } from '@jest/globals';
import { build } from 'esbuild';
import { hasRelease, RELEASE, unpackRelease } from '../../scripts/lib/release.js';
import { AppProcess } from '../support/app-process.js';
import { createDatabase } from '../support/postgres.js';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import type { Commands, Setup } from './app-main.js';

export type Version = 'released' | 'main';

/** The version of a whole process, or of each part, with the one that is loaded first. */
export type Build = Version | Record<keyof Setup['parts'] | 'first', Version>;

/** A process, with a method for each command of app-main.ts. */
export type App = {
  [Name in keyof Commands]: (...args: Parameters<Commands[Name]>) => Promise<Awaited<ReturnType<Commands[Name]>>>;
};

/** `describeWithRedis`, where git has the release. CI cannot install history, so there too its lack is a skip. */
export function describeWithRelease(name: string, body: () => void): void {
  if (hasRelease()) return describeWithRedis(name, body);
  const cause = `the released commit ${RELEASE} is not in git's history (in a shallow clone, run: git fetch --unshallow)`;
  process.stderr.write(`Skipping "${name}": ${cause}.\n`);
  describe.skip(name, body);
}

/** Bundles both versions for the enclosing block. Gives `useFleet`, for each block within that needs servers. */
export function useVersions() {
  let directory: string;
  const bundleOf = (name: string) => join(directory, `${name}.cjs`);

  beforeAll(async () => {
    directory = mkdtempSync(join(tmpdir(), 'keytracker-released-'));
    const bundle = (entry: string, name: string, options = {}) =>
      build({
        entryPoints: [`test/released/${entry}.ts`],
        outfile: bundleOf(name),
        bundle: true,
        platform: 'node',
        metafile: true,
        ...options,
      });
    const [released] = await Promise.all([
      bundle('sdk', 'released', unpackRelease(directory)),
      bundle('sdk', 'main'),
      bundle('app-main', 'app'),
    ]);
    // Or these tests would compare this checkout with itself.
    expect(Object.keys(released.metafile.inputs).filter((file) => /^(libs|migrations)\//.test(file))).toEqual([]);
  });
  afterAll(() => rmSync(directory, { recursive: true, force: true }));

  /** One registry, one app database with an outbox, one Redis, and the processes that `start` adds. */
  return function useFleet() {
    const processes: AppProcess[] = [];
    let redis: RedisServer;
    const fleet = {
      registry: '',
      outbox: '',
      get redis() {
        return redis.url;
      },
      async start(build: Build, options: Partial<Setup> = {}): Promise<App> {
        const child = new AppProcess(bundleOf('app'));
        processes.push(child);
        const call = child.call.bind(child) as (name: string | symbol, ...args: unknown[]) => Promise<unknown>;
        const app = new Proxy({}, { get: (_, name) => (name === 'then' ? undefined : call.bind(null, name)) }) as App;
        const of = (part: keyof Exclude<Build, Version>) => bundleOf(typeof build === 'string' ? build : build[part]);
        const parts = { client: of('client'), trackers: of('trackers'), scopes: of('scopes'), helpers: of('helpers') };
        const { registry, outbox } = fleet;
        await app.open({ app: 'books', registry, outbox, redis: redis.url, copies: [of('first')], parts, ...options });
        return app;
      },
    };
    beforeAll(async () => {
      [redis, fleet.registry, fleet.outbox] = await Promise.all([
        RedisServer.launch(),
        createDatabase(),
        createDatabase(),
      ]);
    });
    afterAll(async () => {
      await Promise.all(processes.map((child) => child.kill()));
      await redis.dispose();
    });
    return fleet;
  };
}
