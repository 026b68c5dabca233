import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from 'playwright-core';
import { eventually } from '../support/organization.js';

/** This replaces Playwright's own list of features, and so repeats those that matter here. */
const DISABLED_FEATURES = [
  // Each new window would spend seconds of CPU on the pages behind its address bar.
  ...['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'AimEnabled'],
  ...['AvoidUnnecessaryBeforeUnloadCheckSync', 'DestroyProfileOnBrowserClose', 'HttpsUpgrades', 'PaintHolding'],
  ...['MediaRouter', 'NetworkTimeServiceQuerying', 'OptimizationHints', 'PreconnectToSearch'],
];

/** Chromium would call home at every start. */
const ARGS = [
  `--disable-features=${DISABLED_FEATURES.join(',')}`,
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

const executablePath =
  process.env.KEYTRACKER_CHROMIUM ??
  ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
    .find((path) => existsSync(path));

type Open = (url: string, options?: BrowserContextOptions) => Promise<Page>;

/**
 * `describe`, where Chromium is installed. Elsewhere it skips and says so, or fails under KEYTRACKER_NO_SKIP=1.
 * A test fails where one of its pages threw, or broke the content security policy.
 */
export function describeWithChromium(name: string, body: (open: Open) => void): void {
  if (executablePath === undefined) {
    const missing = 'Chromium is not installed (it is looked for on PATH, and in KEYTRACKER_CHROMIUM)';
    if (process.env.KEYTRACKER_NO_SKIP === '1') {
      return test(name, () => Promise.reject(new Error(`${missing}, and KEYTRACKER_NO_SKIP=1 allows no skip`)));
    }
    process.stderr.write(`Skipping "${name}": ${missing}.\n`);
  }

  (executablePath === undefined ? describe.skip : describe)(name, () => {
    let browser: Browser;
    const problems: string[] = [];
    beforeAll(async () => void (browser = await chromium.launch({ executablePath, args: ARGS })));
    afterAll(() => browser?.close());
    afterEach(async () => {
      await Promise.all(browser.contexts().map((context) => context.close()));
      expect(problems.splice(0)).toEqual([]);
    });

    body(async (url, options) => {
      const page = await browser.newPage(options);
      page.on('pageerror', (error) => problems.push(error.message));
      page.on('console', (message) => {
        if (/Content Security Policy|Trusted ?(Type|HTML)/i.test(message.text())) problems.push(message.text());
      });
      await page.goto(url);
      return page;
    });
  });
}

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
export const link = (page: Page, name: string) => page.getByRole('link', { name, exact: true });
export const field = (page: Page, label: string) => page.getByLabel(label, { exact: true });

/** Waits until the element's text, with its whitespace collapsed, has `expected`. */
export function shows(element: Locator, expected: string | RegExp) {
  return eventually(async () => expect((await element.innerText()).replace(/\s+/g, ' ')).toMatch(expected));
}
