import { describe, test } from '@jest/globals';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { canEnter, handOver, serverAccount } from '../../libs/testing/src/postgres/account.js';
import { Workspace } from '../../libs/testing/src/processes/workspace.js';
import { freePort } from './ports.js';

/** Debian puts it where only root's PATH looks. */
const PROGRAM = ['pgbouncer', '/usr/sbin/pgbouncer'].find((path) => spawnSync(path, ['--version']).status === 0);

/** `describe`, where PgBouncer is installed. Elsewhere it skips and says so, or fails under KEYTRACKER_NO_SKIP=1. */
export function describeWithPgBouncer(name: string, body: () => void): void {
  if (PROGRAM !== undefined) return describe(name, body);
  if (process.env.KEYTRACKER_NO_SKIP === '1') {
    return test(name, () => {
      throw new Error('pgbouncer is not installed, and KEYTRACKER_NO_SKIP=1 allows no skip');
    });
  }
  process.stderr.write(`Skipping "${name}": pgbouncer is not installed.\n`);
  describe.skip(name, body);
}

export interface PgBouncer {
  /** The server's URL, by way of the pooler. */
  url: string;
  dispose(): Promise<void>;
}

/** A PgBouncer of the test's own by default in transaction mode, which hands its few sessions round in turn. */
export async function launchPgBouncer(
  serverUrl: string,
  settings: Record<string, string | number> = {},
): Promise<PgBouncer> {
  const server = new URL(serverUrl);
  // Like Postgres, it refuses to run as root.
  const account = serverAccount();
  const parent = canEnter(account, tmpdir()) ? tmpdir() : '/tmp';
  const workspace = new Workspace(join(parent, 'keytracker-pgbouncer-'), 'SIGKILL');
  const cwd = workspace.directory;
  writeFileSync(join(cwd, 'users.txt'), `"${server.username}" "${server.password}"\n`);
  for (let attempt = 1; ; attempt++) {
    const port = await freePort();
    writeFileSync(join(cwd, 'pgbouncer.ini'), configuration(server, port, settings));
    handOver(account, cwd);
    const pooler = workspace.spawn(PROGRAM!, ['pgbouncer.ini'], { ...account, cwd });
    for (const deadline = performance.now() + 30_000; pooler.running && performance.now() < deadline; await sleep(10)) {
      if (!pooler.output().includes('process up')) continue;
      return { url: Object.assign(new URL(server), { port }).href, dispose: () => workspace.dispose() };
    }
    const output = pooler.output();
    if (attempt < 5 && output.includes('Address already in use')) continue;
    await workspace.dispose();
    throw new Error(`PgBouncer did not start:\n${output}`);
  }
}

function configuration(server: URL, port: number, settings: object): string {
  const all = { pool_mode: 'transaction', default_pool_size: 3, server_round_robin: 1, ...settings };
  return `[databases]
* = host=${server.hostname} port=${server.port}

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users.txt
${Object.entries(all)
  .map((pair) => pair.join(' = '))
  .join('\n')}
`;
}
