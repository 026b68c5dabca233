import { once } from 'node:events';
import { createServer } from 'node:http';
import { pathToFileURL } from 'node:url';
import { afterEach, beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { bundleConsole } from '../../scripts/lib/console-assets.js';
import { syncDirectory } from '../../scripts/lib/files.js';
import { silentMember } from '../operations/setup.js';
import { eventually, gate, present, User } from '../support/organization.js';
import { scratchDirectory } from '../workspace/shell.js';
import { button, describeWithChromium, field, link, shows } from './chromium.js';
import { inAnHour, RULES, useConsoles } from './harness.js';

const built = scratchDirectory();
const assets = pathToFileURL(`${built}/`);
const { serve, app, organization } = useConsoles();

const main = (page: Page) => page.getByRole('main');
const rows = (page: Page, name: string) => page.getByRole('table', { name }).locator('tbody tr');

describeWithChromium('the console in Chromium', (open) => {
  beforeAll(() => syncDirectory(built, bundleConsole().files));

  /** Starts a console and signs in by its link. */
  async function visit(route: string, options = {}, browserOptions = {}) {
    const server = await serve({ assets, ...options });
    const page = await open(server.url, browserOptions);
    const go = async (to: string) => void (await page.goto(`${server.origin}/#/${to}`));
    await link(page, 'Overview').waitFor();
    await go(route);
    return { ...server, page, go };
  }

  test('the token signs in, leaves the address bar, and is in no URL that is sent', async () => {
    await app('books');
    const { origin, url, token } = await serve({ assets });
    const page = await open(`${origin}/#/history`);
    const sent = [];
    page.on('request', (request) => sent.push(request.url().split('#')[0], request.headers().referer));

    await field(page, 'Token').fill('wröng');
    await page.keyboard.press('Enter');
    await shows(page.getByRole('alert'), 'The token is wrong');
    await field(page, 'Token').fill(token);
    await page.keyboard.press('Enter');
    await shows(main(page), 'No invalidations yet');

    await button(page, 'Sign out').click();
    await page.reload();
    await field(page, 'Token').waitFor();
    await page.goto(url);
    await shows(main(page), 'books');
    expect(page.url()).toBe(`${origin}/#/`);
    expect(sent).toContain(`${origin}/api/status`);
    expect(sent.join()).not.toContain(token);
  });

  test('the overview follows processes and their traffic without a reload', async () => {
    const books = await app('books', ['/a']);
    for (const key of ['/a', '/a', '/a', '/missing']) await books.get(key);
    await books.invalidate([User(8)]);
    // Closing reports the counts at once.
    await books.close();
    const { page } = await visit('');
    await shows(rows(page, 'Apps and processes'), /books 75% .*Not running/);
    await page.getByRole('img', { name: 'Hit rate: 75% of 4 reads' }).waitFor();
    expect(await page.getByRole('img', { name: 'Invalidations: 1 in all' }).locator('rect').count()).toBe(1);

    await app('books');
    await shows(rows(page, 'Apps and processes'), new RegExp(`:${process.pid} Current None [\\d.]+ of 30 s`));
  });

  test('the overview and the history say who held up an invalidation', async () => {
    const books = await app('books');
    const { page, go } = await visit('');
    const id = await silentMember(organization, 60_000);
    const invalidating = books.invalidate([User(8)]);
    await shows(main(page), /far:7\s*Holding up/);
    await organization.query('delete from members where id = $1', [id]);
    await invalidating;
    await shows(rows(page, 'Who held up invalidations'), /books far 1 /);
    await go('history');
    await shows(rows(page, 'Invalidations'), 'for books on far');
  });

  test("the graph leads to a tracker's keys across apps, by page, and on to a key's explanation", async () => {
    const keys = Array.from({ length: 20 }, (_, index) => `/users/7/${index}`);
    await Promise.all([app('accounts', keys), app('books', keys)]);
    const { page } = await visit('trackers');
    await link(page, 'User(id), child of Users').press('Enter');
    expect(await page.getByRole('group', { name: 'The family of Users' }).locator('.edge').count()).toBe(1);
    await field(page, 'id').fill('007');
    await page.keyboard.press('Enter');

    const seen = new Set();
    for (const count of [25, 15]) {
      await eventually(async () => expect(await rows(page, 'Keys').count()).toBe(count));
      for (const text of await rows(page, 'Keys').allInnerTexts()) seen.add(text);
      await button(page, 'Next').press('Enter');
    }
    expect(seen.size).toBe(40);

    await rows(page, 'Keys').getByRole('link').first().click();
    await shows(page.getByRole('table', { name: 'Entries' }), /accounts Live .*User\(7\).* books Live/);
  });

  test('the two buttons drop these keys only, or also what is built from them', async () => {
    const cache = await app('books');
    const keys = ['/site.css', '/home', '/other'];
    const stylesheet = () => cache.getOrSet('/site.css', () => 'css');
    await cache.getOrSet('/home', stylesheet);
    await cache.set('/other', 1);
    await eventually(async () => expect(await organization.count('entries')).toBe(3));
    const { page } = await visit('invalidate');
    await page.getByRole('radio', { name: 'Key pattern' }).check();
    await field(page, 'Patterns').fill('/*.css');
    await shows(main(page), /Keys that it hits 1 1 in books Built from them (up to )?1 .*books \/site\.css/);
    await field(page, 'Reason').press('Enter');
    expect(await present(cache, keys)).toEqual(keys);

    await field(page, 'Only with this text').fill('*no such text*');
    await shows(main(page), /with the text \*no such text\* in every app Keys that it hits up to 1/);
    await button(page, 'These keys only').click();
    await shows(main(page), /these keys only\..* 1 process confirmed/);
    expect(await present(cache, keys)).toEqual(keys);
    await field(page, 'Only with this text').fill('');
    await shows(main(page), /Keys that it hits 1 /);

    await button(page, 'These keys only').click();
    await shows(main(page), /these keys only\..* 1 process confirmed/);
    expect(await present(cache, keys)).toEqual(['/home', '/other']);
    await button(page, 'These and everything built from them').click();
    await shows(main(page), /everything built from them\..* 1 process confirmed/);
    expect(await present(cache, keys)).toEqual(['/other']);
  });

  test('a preview that comes late is never shown for another target', async () => {
    await app('books', ['/slow']);
    const { page } = await visit('invalidate?kind=keys');
    const { pass, open: release, reached } = gate();
    await page.route('**/api/preview', (route) => pass().then(() => route.continue()), { times: 1 });
    await field(page, 'Patterns').fill('/slow');
    await reached;
    await field(page, 'Patterns').fill('/quick');
    await shows(main(page), '/quick in every app');
    const late = page.waitForEvent('requestfinished', (request) => request.url().endsWith('/preview'));
    release();
    await late;
    await field(page, 'Reason').fill('Another render');
    await shows(main(page), '/quick in every app');

    await page.route('**/api/preview', () => {});
    await field(page, 'Patterns').fill('/unseen');
    await eventually(async () => expect(await button(page, 'These keys only').count()).toBe(0));
  });

  test('by keyboard alone, one app is flushed, once its name is typed', async () => {
    const [accounts, books] = await Promise.all([app('accounts', ['/a']), app('books', ['/a'])]);
    const { page, go } = await visit('');
    async function tabTo(target) {
      await target.waitFor();
      const focused = () => target.evaluate((element) => element.matches(':focus-visible'));
      for (let presses = 0; presses < 40 && !(await focused()); presses++) await page.keyboard.press('Tab');
      expect(await target.evaluate((element) => getComputedStyle(element).outlineStyle)).toBe('solid');
    }
    await tabTo(link(page, 'Flush books'));
    await page.keyboard.press('Enter');
    await tabTo(button(page, 'Flush books…'));
    await page.keyboard.press('Enter');
    await page.getByRole('dialog').waitFor();
    await page.keyboard.type('book\n');
    await page.keyboard.press('Escape');
    await page.locator('dialog').waitFor({ state: 'detached' });
    expect(await books.has('/a')).toBe(true);

    await page.keyboard.press('Enter');
    await page.getByRole('dialog').waitFor();
    await page.keyboard.type('books');
    await eventually(async () => expect(await button(page, 'Flush').isEnabled()).toBe(true));
    await page.keyboard.press('Enter');
    await shows(main(page), 'confirmed in');
    expect([await accounts.has('/a'), await books.has('/a')]).toEqual([true, false]);

    await go('invalidate?kind=keys&keys=**');
    await button(page, 'These keys only').click();
    await shows(page.getByRole('dialog'), 'Type “everything”');
    expect(await main(page).innerText()).not.toContain('confirmed in');
  });

  test("a schedule is made in the reader's time zone, listed and cancelled", async () => {
    const cache = await app('books', ['/users/7']);
    const { page, operations } = await visit('invalidate?name=User&args=7', {}, { timezoneId: 'Asia/Tokyo' });
    const day = new Date(Date.now() + 2 * 86_400_000).toISOString().slice(0, 10);
    await page.getByRole('radio', { name: 'At a time' }).check();
    await field(page, 'Date and time').fill(`${day}T18:30`);
    await button(page, 'These keys only').click();
    await link(page, 'See the schedules').click();
    await shows(rows(page, 'Schedules'), /18:30:00 .* User\(7\)/);
    expect(Date.parse((await operations.schedules())[0].at)).toBe(Date.parse(`${day}T09:30Z`));
    expect(await cache.has('/users/7')).toBe(true);

    await button(page, 'Cancel…').click();
    await button(page, 'Cancel the schedule').click();
    await shows(main(page), 'Nothing is scheduled');
    expect(await operations.schedules()).toEqual([]);
  });

  test("the editor validates, tries and applies rules, and spares somebody else's change", async () => {
    await app('books');
    const { page, operations } = await visit('rules?new=true');
    const source = field(page, 'Rules, in YAML or JSON');
    await field(page, 'Name').fill('catalog');
    await source.fill(RULES.replace('$1', '$2'));
    await shows(page.getByRole('alert'), /^Line 4, .*'\$2' is not captured/);
    expect(await button(page, 'Apply').isDisabled()).toBe(true);

    await source.fill(RULES);
    await field(page, 'Requests').fill('put /books/7');
    await button(page, 'Try').click();
    await shows(main(page), 'edit Fires on put /books/7 tracker Book(7)');
    await button(page, 'Apply').click();
    await shows(main(page), 'Version 1 is in force, since');

    await source.fill(`${RULES}# mine`);
    await link(page, 'All rule sets').click();
    await operations.applyRules('catalog', `${RULES}# theirs`);
    await link(page, 'catalog').click();
    await button(page, 'Apply').click();
    await shows(page.getByRole('alert'), 'Copy your edit');
    expect(await source.inputValue()).toContain('# mine');
    expect(await operations.ruleSets()).toMatchObject([{ version: 2, text: `${RULES}# theirs` }]);

    await button(page, 'Remove…').click();
    await button(page, 'Remove the set').click();
    await shows(main(page), 'No rule sets yet');
  });

  test('keys and reasons stay text on every page, and no page is wider than a phone', async () => {
    const markup = `<img src=x><b>${'long'.repeat(40)}</b>`;
    const key = `/${markup}\n\u202e[a]`;
    const cache = await app('books');
    const fill = (value) => cache.getOrSet(key, () => value, { trackers: [User(7)], minTtl: 0, refreshProbability: 1 });
    await fill('first');
    await fill('drifted');
    await cache.delete(`${key}!`);
    const { page, go, operations } = await visit('', {}, { viewport: { width: 360, height: 700 } });
    await operations.invalidate({ keys: '/x', reason: `/${markup}\n\u202e[a]`, at: inAnHour() });
    await eventually(async () =>
      expect([await operations.drift(), await organization.count('entries')]).toEqual([[expect.anything()], 1]),
    );

    for (const route of [
      'trackers?id=User(7)',
      'history',
      'keys?search=/',
      'schedules',
      'invalidate?id=User(7)',
      'drift',
    ]) {
      await go(route);
      await shows(page.getByRole('heading', { level: 1 }), new RegExp(route.split('?')[0], 'i'));
      await shows(main(page), `/${markup}\\n\\u202e[a]`);
      expect([route, await main(page).locator('img, b').count()]).toEqual([route, 0]);
      expect([route, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([route, 360]);
    }
    await rows(page, 'Drift').getByRole('link').first().click();
    await shows(main(page), 'changed without an invalidation 1 time');
    await link(page, 'Invalidate…').click();
    await button(page, 'These keys only').click();
    await shows(main(page), 'confirmed in');
    expect(await cache.has(key)).toBe(false);
  });

  test('a read-only console says so, and previews with its buttons off', async () => {
    await app('books', ['/users/7']);
    const { page } = await visit('invalidate?name=User&args=7', { readOnly: true });
    await shows(main(page), /read-only.* Keys that it hits 1 /);
    expect(
      await main(page)
        .locator('button')
        .evaluateAll((all) => all.map((one: any) => one.disabled)),
    ).toEqual([true, true]);
  });

  test('a page shows that it failed, loads, is empty, or is out of date, in either theme', async () => {
    const { page, operations, close } = await visit('', {}, { colorScheme: 'dark' });
    await shows(page.getByRole('alert'), 'migrate');
    await operations.migrate();
    await shows(main(page), 'No app has joined yet');

    const { pass, open: release } = gate();
    await page.route('**/api/trackers', (route) => pass().then(() => route.continue()));
    await link(page, 'Trackers').click();
    await page.getByRole('status', { name: 'Loading' }).waitFor();
    release();
    await shows(main(page), 'No trackers are published');

    const lightness = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
    expect(await lightness()).toBeLessThan(50);
    await page.getByRole('radio', { name: 'Light' }).check();
    await page.reload();
    await link(page, 'Overview').click();
    expect(await lightness()).toBeGreaterThan(200);

    await shows(main(page), 'No app has joined yet');
    await close();
    await shows(page.getByRole('alert'), /does not answer.* What follows is from \d/);
  });

  const other = createServer((_request, response) => response.setHeader('Content-Type', 'text/html').end('<p>Other'));
  afterEach(() => void other.close().closeAllConnections());

  test("another site's page can neither call the console nor frame it", async () => {
    const cache = await app('books', ['/a']);
    const { origin, token } = await serve({ assets });
    await once(other.listen(0, '127.0.0.1'), 'listening');
    const page = await open(`http://127.0.0.1:${(other.address() as any).port}/`);
    page.removeAllListeners('console');

    const outcome = await page.evaluate(
      async ([origin, token]) => {
        const frame = Object.assign(document.createElement('iframe'), { src: origin });
        await new Promise((loaded) => document.body.appendChild(frame).addEventListener('load', loaded));
        const headers = { Authorization: `Bearer ${token}`, 'Content-Type': 'application/json' };
        const answer = fetch(`${origin}/api/flush`, { method: 'POST', headers, body: '{"app":"books"}' });
        return answer.then(
          () => 'answered',
          () => 'blocked',
        );
      },
      [origin, token],
    );
    expect(outcome).toBe('blocked');
    expect(await cache.has('/a')).toBe(true);
    expect(page.frames().map((frame) => frame.url())).not.toContain(`${origin}/`);
  });
});
