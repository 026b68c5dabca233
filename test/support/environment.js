import { createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { TestEnvironment } from 'jest-environment-node';

/** As long as Jest gives a worker to exit. */
const PATIENCE_MS = 500;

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
    this.#hook.disable();
    await super.teardown();
    for (let waited = 0; waited < PATIENCE_MS && this.#leftOpen().length > 0; waited += 20) await sleep(20);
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
