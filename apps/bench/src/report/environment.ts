import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { arch, availableParallelism, cpus, loadavg, totalmem, type } from 'node:os';
import pg from 'pg';
import type { Stage } from '../run/bench.js';
import { check } from '../run/timing.js';

function versionAt(folder: string): string {
  return (JSON.parse(readFileSync(`${folder}/package.json`, 'utf8')) as { version: string }).version;
}

/** Refuses a Postgres whose commits are not durable. */
export async function describeEnvironment({
  registry,
  redis,
  options,
  node24,
}: Stage): Promise<Record<string, string>> {
  const database = new pg.Pool({ connectionString: registry });
  const { rows } = await database.query<{ name: string; setting: string }>('select name, setting from pg_settings');
  await database.end();
  const settings = Object.fromEntries(rows.map(({ name, setting }) => [name, setting]));
  const durability = ['fsync', 'synchronous_commit', 'full_page_writes'];
  for (const name of durability) check(settings[name] === 'on', `Postgres has ${name} off`);
  const commit = spawnSync('git', ['describe', '--always', '--dirty'], { encoding: 'utf8' }).stdout?.trim();
  const peers = ['bentocache', 'cacheable', 'cache-manager', 'ioredis', 'lru-cache'];
  return {
    Hardware: `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()} ${arch()}`,
    'Load at the start': loadavg()[0]!.toFixed(2),
    Rounds: String(options.rounds),
    keytracker: versionAt('.') + (commit ? ` (${commit})` : ''),
    Node: `${process.versions.node}, and ${spawnSync(node24, ['-p', 'process.versions.node'], { encoding: 'utf8' }).stdout.trim()} where named`,
    Postgres: `${settings.server_version}, with ${durability.join(', ')} on`,
    Redis: /redis_version:(\S+)/.exec(await redis.call<string>('info', 'server'))![1]!,
    Nest: versionAt('node_modules/@nestjs/core'),
    ...Object.fromEntries(peers.map((name) => [name, versionAt(`apps/bench/node_modules/${name}`)])),
  };
}
