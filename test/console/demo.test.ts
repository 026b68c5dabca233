import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { ROOT, USER_ENV } from '../workspace/shell.js';
import { button, describeWithChromium, field, link, shows } from './chromium.js';

describeWithChromium('the console of npm start', (open) => {
  let demo: ChildProcess;
  afterAll(async () => {
    if (demo?.kill('SIGTERM')) await once(demo, 'exit');
  });

  test("invalidating in the built console makes the demo's apps miss", async () => {
    let output = '';
    demo = spawn(process.execPath, ['scripts/start.js'], { cwd: ROOT, env: USER_ENV });
    for (const stream of [demo.stdout, demo.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
    await eventually(() => expect(demo.exitCode !== null || output.includes('Ctrl-C stops')).toBe(true), 300_000);
    expect(output).toMatch(/^console +http/m);
    const urlOf = (name: string) => new RegExp(`^${name} +(http\\S+)`, 'm').exec(output)[1];
    const read = async (id: number) => (await fetch(`${urlOf('accounts')}/users/${id}`)).headers.get('x-cache');

    const page = await open(urlOf('console'));
    await shows(page.getByRole('table', { name: 'Apps and processes' }), /accounts .*Current.* library .*Current/);
    await link(page, 'Invalidate').click();
    await page.getByRole('combobox', { name: 'Tracker' }).selectOption('User');
    await field(page, 'id').fill('1');
    await field(page, 'Reason').fill('A stale name');
    await button(page, 'These keys only').waitFor();
    await eventually(async () => expect([await read(1), await read(2)]).toEqual(['HIT', 'HIT']));

    await button(page, 'These keys only').click();
    await shows(page.getByRole('table', { name: 'Processes', exact: true }), /accounts \S+ Confirmed/);
    expect([await read(1), await read(2)]).toEqual(['MISS', 'HIT']);

    await link(page, 'See the history').click();
    await shows(page.getByRole('table', { name: 'Invalidations' }), /User\(1\) A stale name .*via console.* Everyone/);
  }, 360_000);
});
