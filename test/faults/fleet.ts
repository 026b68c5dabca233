import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import type { AppOptions } from '../support/app-process-main.js';
import { AppProcess, bundleApp } from '../support/app-process.js';
import { eventually, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { RedisServer } from '../support/redis-server.js';
import { TcpProxy } from '../support/tcp-proxy.js';

export const HOUR = 3_600_000;

/** Gives each test of the file a registry of its own, and ends the processes and servers that it started. */
export function useFleet() {
  let directory: string;
  let program: string;
  let apps: AppProcess[] = [];
  let servers: { dispose(): Promise<void> }[] = [];
  beforeAll(() => void (program = bundleApp((directory = mkdtempSync(join(tmpdir(), 'keytracker-app-'))))));
  afterAll(() => rmSync(directory, { recursive: true, force: true }));
  // Before the organization's own, which drops the schema.
  afterEach(async () => {
    await Promise.all(apps.map((app) => app.kill()));
    await Promise.all(servers.map((server) => server.dispose()));
    apps = [];
    servers = [];
  });
  const organization = useOrganization();

  const fleet = {
    organization,
    /** A process that has no client yet. */
    spawn() {
      apps.push(new AppProcess(program));
      return apps.at(-1)!;
    },
    async open(app: AppProcess, options: Partial<AppOptions> = {}) {
      const { schema } = organization;
      // Hardly any sweeping: a dead entry must be refused, whether or not anybody has removed it.
      const defaults = { app: 'books', registry: registryUrl(), schema, lease: '1s', sweepInterval: '1h' };
      await app.call('open', { ...defaults, ...options });
      return app;
    },
    start: (options: Partial<AppOptions> = {}) => fleet.open(fleet.spawn(), options),
    async own<Server extends (typeof servers)[number]>(launching: Promise<Server>) {
      const server = await launching;
      servers.push(server);
      return server;
    },
    proxy: () => fleet.own(TcpProxy.launch(registryUrl())),
    redis: () => fleet.own(RedisServer.launch()),
    /** The registry's clock. */
    async now(): Promise<number> {
      return (await organization.query('select epoch_ms(clock_timestamp()) as now'))[0].now;
    },
  };
  return fleet;
}

/** Caches `value` for the users and sees it served, so that a later miss is the doing of the test. */
export async function warm(app: AppProcess, ids: number[], value = 'old') {
  await eventually(async () => {
    await app.call('readMany', ids, value);
    await expectHits(app, ids, value, 0);
  });
}

/** Waits until the app serves `value` for the users, without storing anything itself. */
export async function expectHits(app: AppProcess, ids: number[], value: string, timeout?: number) {
  await eventually(async () => {
    const values = await Promise.all(ids.map((id) => app.call('get', `/users/${id}`)));
    expect(values).toEqual(ids.map(() => value));
  }, timeout);
}

export async function expectLease(app: AppProcess, held: boolean) {
  await eventually(async () => expect((await app.call('stats')).lease.held).toBe(held));
}

export function range(first: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => first + index);
}

export async function queryAt(url: string, text: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}
