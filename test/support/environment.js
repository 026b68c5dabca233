import asyncHooks, { createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { TestEnvironment } from 'jest-environment-node';

/** For what is already closing. */
const PATIENCE_MS = 500;

/**
 * Before Node 24, every promise pays for each storage that the process has ever used, until that is disabled. Each test
 * file makes its own, so a worker would get slower with every file.
 */
const storages = [];
class AsyncLocalStorage extends asyncHooks.AsyncLocalStorage {
  constructor(...args) {
    super(...args);
    storages.push(this);
  }
}
Object.defineProperty(asyncHooks, 'AsyncLocalStorage', { value: AsyncLocalStorage });

/** Jest only says that some worker did not exit. This names the test file that left something open, and what. */
export default class Environment extends TestEnvironment {
  #path;
  #handlesBefore;
  #timers = [];
  #hook = createHook({
    init: (_id, type, _trigger, timer) => {
      if (type !== 'Timeout') return;
      if (this.#timers.length % 10_000 === 0) this.#timers = this.#timers.filter((one) => !one._destroyed);
      this.#timers.push(timer);
    },
  });

  constructor(config, context) {
    super(config, context);
    this.#path = context.testPath;
  }

  async setup() {
    await super.setup();
    this.#handlesBefore = new Set([process.stdout, process.stderr, ...process._getActiveHandles()]);
    this.#hook.enable();
  }

  async teardown() {
    await super.teardown();
    for (let waited = 0; waited < PATIENCE_MS && this.#leftOpen().length > 0; waited += 20) await sleep(20);
    // Only now, or a timer that sets the next one would get away.
    this.#hook.disable();
    for (const storage of storages.splice(0)) storage.disable();
    for (const left of new Set(this.#leftOpen())) process.stderr.write(`${this.#path} left open: ${left}\n`);
  }

  #leftOpen() {
    const timers = this.#timers.filter((timer) => !timer._destroyed && timer.hasRef());
    const handles = process._getActiveHandles().filter((handle) => !this.#handlesBefore.has(handle));
    return [
      ...timers.map((timer) => `a timer of ${timer._idleTimeout} ms, ${String(timer._onTimeout).replace(/\s+/g, ' ')}`),
      ...handles.map((handle) => `a ${handle.constructor.name} ${handle.spawnfile ?? handle.remotePort ?? ''}`),
    ].map((text) => text.slice(0, 200));
  }
}
