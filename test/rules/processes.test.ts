import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterEach, expect, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import { applyRules, watchRules } from 'keytracker/rules';
import { eventually, present, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { checkoutRule, simpleRule } from './examples.js';

const org = useOrganization();
const cleanups: (() => unknown)[] = [];
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));

const sourceOf = (path: string) => fileURLToPath(new URL(path, import.meta.url));

test('sequences hold where their steps race through three processes', async () => {
  const cache = await org.open({ app: 'reader', lease: '15s' });
  await applyRules(cache, 'shop', [checkoutRule()]);
  const folder = mkdtempSync(join(tmpdir(), 'rules-'));
  cleanups.push(() => rmSync(folder, { recursive: true }));
  const outfile = join(folder, 'server.cjs');
  buildSync({ entryPoints: [sourceOf('server-main.ts')], outfile, bundle: true, platform: 'node' });
  const options = JSON.stringify({ app: 'shop', registry: registryUrl(), schema: org.schema, registryTimeout: '30s' });
  const servers = [0, 1, 2].map(() => fork(outfile, [options], { execArgv: [] }));
  cleanups.push(() => servers.forEach((server) => server.kill('SIGKILL')));
  const ports = await Promise.all(servers.map(async (server) => (await once(server, 'message'))[0]));

  const carts = Array.from({ length: 40 }, (_, n) => n);
  await cache.setMany(carts.map((n) => ({ key: `cart:${n}`, value: 'old' })));
  const send = async (server: number, url: string) =>
    expect(await (await fetch(`http://127.0.0.1:${ports[server % 3]}${url}`)).text()).toBe('done');
  await Promise.all(
    carts.map(async (n) => {
      // Each step is sent twice at once, and odd carts take the first two in the wrong order.
      for (const [turn, step] of (n % 2 === 0 ? ['add', 'address'] : ['address', 'add']).entries()) {
        await Promise.all([send(n + turn, `/${step}/${n}`), send(n + turn + 1, `/${step}/${n}`)]);
      }
      await send(n, `/pay/${n}`);
    }),
  );
  const keys = carts.map((n) => `cart:${n}`);
  expect(await present(cache, keys)).toEqual(keys.filter((_, n) => n % 2 === 1));

  // Closing the client stops the rules' timers too.
  const exits = servers.map((server) => once(server, 'exit'));
  for (const server of servers) server.disconnect();
  expect(await Promise.all(exits)).toEqual(servers.map(() => [0, null]));
});

test('a process that starts without the registry catches up on sets and on steps', async () => {
  const reader = await org.open({ app: 'reader', lease: '15s' });
  await applyRules(reader, 'shop', [simpleRule('a')]);
  const rules = [checkoutRule()];
  const direct = await watchRules(reader, { rules });
  const proxy = await TcpProxy.launch(registryUrl());
  proxy.cut();
  const cutOff = await org.open({ registry: proxy.url });
  cleanups.push(() => cutOff.close().then(() => proxy.dispose()));
  const runner = await watchRules(cutOff, { rules });

  await reader.setMany(['a:1', 'cart:a', 'cart:b'].map((key) => ({ key, value: 'old' })));
  for (const url of ['/add/a', '/address/a', '/pay/b']) expect(await runner.around({ url }, () => 'done')).toBe('done');
  proxy.heal();
  await eventually(async () => {
    await runner.around({ url: '/a/1' }, () => {});
    await direct.around({ url: '/pay/a' }, () => {});
    // Nobody could tell whether /pay/b came in its turn, so it counts.
    expect(await present(reader, ['a:1', 'cart:a', 'cart:b'])).toEqual([]);
  });
});

test('only those who import the rules load their parsers', () => {
  const parsersIn = (entry: string) => {
    const options = { entryPoints: [sourceOf(entry)], bundle: true, platform: 'node', write: false } as const;
    const inputs = Object.keys(buildSync({ ...options, metafile: true }).metafile.inputs);
    return ['re2js', 'yaml'].filter((name) => inputs.some((path) => path.includes(`node_modules/${name}/`)));
  };
  expect(parsersIn('../../libs/keytracker/src/index.ts')).toEqual([]);
  expect(parsersIn('../../libs/rules/src/public.ts')).toEqual(['re2js', 'yaml']);
});
