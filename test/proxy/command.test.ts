import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterEach, expect, test } from '@jest/globals';
import { tracker } from 'keytracker';
import { useCli } from '../cli/harness.js';
import { eventually, useOrganization } from '../support/organization.js';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import { send } from './harness.js';

const organization = useOrganization();
const cli = useCli(organization);
const cleanups: (() => unknown)[] = [];
const onCleanup = (work: () => unknown) => cleanups.push(work);
afterEach(() => Promise.all(cleanups.splice(0).map((work) => work())));

const FILES = {
  'trackers.mjs': `import { tracker } from './sdk.mjs';
    export const Books = tracker('Books');
    export const Shop = tracker('Shop');
    export const Book = tracker('Book', { params: [{ name: 'id', type: 'int' }], parents: () => [Books()] });`,
  'notes.yaml': `rules:
    - { name: edit, when: { method: POST, path: /edit, body: { kind: notes, id: '(.+)' } }, invalidate: { key: /notes/$1 } }`,
};

describeWithRedis('two proxies before an origin in Python', () => {
  test('keep the promise by tags and by rules, share Redis, and drain on SIGTERM', async () => {
    const python = spawn('python3', ['test/proxy/origin.py'], { stdio: ['ignore', 'pipe', 'inherit'] });
    onCleanup(() => void python.kill());
    const origin = `http://127.0.0.1:${Number(String((await once(python.stdout, 'data'))[0]))}`;
    const redis = await RedisServer.launch();
    onCleanup(() => redis.dispose());
    cli.write(FILES);
    const flags = `--app catalog --origin ${origin} --port 0 --ttl 10m --redis ${redis.url} --json`.split(' ');
    const proxies = [0, 1].map(() =>
      cli.start('proxy', ...flags, '--rules', 'notes.yaml', '--trackers', 'trackers.mjs'),
    );
    const [one, two] = await Promise.all(proxies.map(({ output }) => eventually(() => JSON.parse(output.stdout).url)));
    expect(one).toMatch(/^http:\/\/127\.0\.0\.1:/);
    const get = (url: string, path: string) => send(url, path, { Host: 'catalog.test' });
    const hit = (url: string, path: string, text: string) =>
      eventually(async () => expect(await get(url, path)).toMatchObject({ cache: 'HIT', text }));

    for (const kind of ['books', 'notes']) {
      for (const url of [one, two]) await hit(url, `/${kind}/7`, 'old');
      await send(one, '/edit', {}, { method: 'POST', body: JSON.stringify({ kind, id: 7, text: 'né' }) });
      expect(await get(two, `/${kind}/7`)).toMatchObject({ text: 'né', cache: 'MISS' });
      // With only-if-cached, it can have come from nowhere but Redis.
      const shared = () => send(one, `/${kind}/7`, { Host: 'catalog.test', 'Cache-Control': 'only-if-cached' });
      await eventually(async () => expect((await shared()).text).toBe('né'));
    }
    await (await organization.open()).invalidate(tracker('Books')());
    expect((await get(one, '/books/7')).cache).toBe('MISS');

    const slow = get(one, '/slow');
    await once(python.stdout, 'data');
    proxies[0].child.kill('SIGTERM');
    await eventually(() => expect(get(one, '/notes/7')).rejects.toThrow('ECONNREFUSED'));
    await send(origin, '/release');
    expect([(await slow).text, (await proxies[0].ended).code]).toEqual(['old', 0]);

    python.kill();
    await once(python, 'exit');
    expect((await get(two, '/notes/8')).status).toBe(502);
    await hit(two, '/notes/7', 'né');
  });
});

test('wrong usage names its cause', async () => {
  const cases = [
    [['--origin', 'localhost:8000'], '--origin must be a server alone'],
    [['--origin', 'http://127.0.0.1:8000/api'], '--origin must be a server alone'],
    [['--origin', 'http://127.0.0.1:8000', '--ttl', '60'], '--ttl must be'],
    [['--origin', 'http://127.0.0.1:8000', '--host', ''], '--host is empty'],
  ] as const;
  const results = await Promise.all(
    cases.map(([flags]) => cli.run('proxy', '--app', 'catalog', '--port', '0', ...flags)),
  );
  expect(results).toEqual(cases.map(([, cause]) => ({ code: 2, stdout: '', stderr: expect.stringContaining(cause) })));
});
