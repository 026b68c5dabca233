import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { startRegistry } from 'keytracker/testing';
import { freePort } from '../support/ports.js';
import { ROOT, scratchDirectory, succeed } from '../workspace/shell.js';
import { readPage } from './pages.js';
import { Projects } from './tutorial-projects.js';
import { applyDiff, blocksIn, commandsIn, TUTORIAL } from './tutorial-steps.js';

const projects = new Projects(scratchDirectory());
let registry;

beforeAll(async () => {
  await succeed(ROOT, ['node', 'scripts/build.js']);
  registry = await startRegistry();
}, 300_000);

afterAll(async () => {
  await projects.stop();
  await registry?.stop();
});

test('a reader who follows the tutorial sees what it shows, and no warning', async () => {
  const ports = { accounts: String(await freePort()), library: String(await freePort()) };
  const text = readPage(TUTORIAL).text.replace(/:300[01]\b/g, (port) =>
    port === ':3000' ? `:${ports.accounts}` : `:${ports.library}`,
  );
  const env = { KEYTRACKER_URL: registry.url, no_proxy: 'localhost' };
  const seen: string[] = [];

  async function follow(session: string) {
    if (projects.has('trackers')) projects.build('trackers');
    const apps = Object.entries(ports).filter(([app]) => projects.has(app));
    await Promise.all(apps.map(([app, PORT]) => projects.start(app, { ...env, PORT })));
    for (const { command, shown } of commandsIn(session)) {
      const lines = (await succeed(projects.directory, ['sh', '-c', command], env)).split(/\r?\n/);
      expect({ command, lines }).toEqual({ command, lines: expect.arrayContaining(shown) });
      seen.push(...shown);
    }
    await projects.stop();
  }

  for (const { language, file, content } of blocksIn({ path: TUTORIAL, text })) {
    if (language === 'console') await follow(content);
    else if (file === undefined) expect({ language, content }).toMatchObject({ language: 'sh' });
    else projects.write(file, language === 'diff' ? applyDiff(projects.read(file), content) : content);
  }

  expect(seen).toEqual(expect.arrayContaining(['X-Cache: HIT', '{"holder":"Grace"}']));
  expect(projects.output).toBe('');
}, 300_000);

test('a diff that does not fit its file fails', () => {
  expect(applyDiff('a\nb\nc\n', ' a\n+x\n@@\n-c\n')).toBe('a\nx\nb\n');
  expect(() => applyDiff('a\n', ' b\n+x\n')).toThrow('fits in 0 places');
  expect(() => applyDiff('a\na\n', ' a\n+x\n')).toThrow('fits in 2 places');
});
