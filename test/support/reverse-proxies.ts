import { describe, test } from '@jest/globals';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Workspace } from '../../libs/testing/src/processes/workspace.js';
import { freePort } from './ports.js';

export interface ReverseProxy {
  url: string;
  /** Of Varnish's listener named `purge`, which it has only with a VCL. */
  purgeUrl: string;
  dispose(): Promise<void>;
}

/** Each on loopback, with its default settings but for where it keeps its files. */
const PROXIES = {
  varnishd: {
    ready: 'Child starts',
    args(directory: string, port: number, origin: string, purging?: { vcl: string; port: number }) {
      const { host } = new URL(origin);
      const common = ['-F', '-j', 'none', '-T', 'none', '-s', 'malloc,16m', '-n', join(directory, 'work')];
      common.push('-a', `127.0.0.1:${port}`);
      if (purging === undefined) return [...common, '-b', host];
      const file = join(directory, 'default.vcl');
      writeFileSync(file, `vcl 4.1; backend default { .host = "${host}"; } include "${resolve(purging.vcl)}";`);
      return [...common, '-a', `purge=127.0.0.1:${purging.port}`, '-f', file];
    },
  },
  nginx: {
    ready: 'using the "',
    args(directory: string, port: number, origin: string) {
      const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
      const configuration = `daemon off; master_process off; pid pid; error_log stderr notice; events {}
        http {
          access_log off; ${paths.join(' ')}
          proxy_cache_path cache keys_zone=pages:1m;
          server {
            listen 127.0.0.1:${port};
            location / { proxy_pass ${origin}; proxy_buffer_size 4k; proxy_cache pages; }
          }
        }`;
      writeFileSync(join(directory, 'nginx.conf'), configuration);
      return ['-p', directory, '-c', 'nginx.conf', '-e', 'stderr'];
    },
  },
};

type Name = keyof typeof PROXIES;

/** Debian puts them where only root's PATH looks. */
export const programOf = (name: Name) =>
  [name, `/usr/sbin/${name}`].find((path) => spawnSync(path, ['-V']).status === 0);

/** `describe`, where the proxy is installed. Elsewhere it skips and says so, or fails under KEYTRACKER_NO_SKIP=1. */
export function describeBehind(name: Name, body: () => void): void {
  const title = `behind ${name}`;
  if (programOf(name) !== undefined) return describe(title, body);
  if (process.env.KEYTRACKER_NO_SKIP === '1') {
    return test(title, () => {
      throw new Error(`${name} is not installed, and KEYTRACKER_NO_SKIP=1 allows no skip`);
    });
  }
  process.stderr.write(`Skipping "${title}": it is not installed.\n`);
  describe.skip(title, body);
}

/** A caching proxy of the test's own before the server at `origin`. Varnish includes the file `vcl`. */
export async function launchProxy(name: Name, origin: string, vcl?: string): Promise<ReverseProxy> {
  const workspace = new Workspace(join(tmpdir(), `keytracker-${name}-`), 'SIGTERM');
  const { ready, args } = PROXIES[name];
  for (let attempt = 1; ; attempt++) {
    const port = await freePort();
    const purging = vcl === undefined ? undefined : { vcl, port: await freePort() };
    const [url, purgeUrl] = [`http://127.0.0.1:${port}`, `http://127.0.0.1:${purging?.port}`];
    const proxy = workspace.spawn(programOf(name)!, args(workspace.directory, port, origin, purging));
    for (const deadline = performance.now() + 45_000; proxy.running && performance.now() < deadline; await sleep(20)) {
      if (proxy.output().includes(ready)) return { url, purgeUrl, dispose: () => workspace.dispose() };
    }
    const output = proxy.output();
    if (attempt < 5 && output.includes('Address already in use')) continue;
    await workspace.dispose();
    throw new Error(`${name} did not start:\n${output}`);
  }
}
