import { setTimeout as sleep } from 'node:timers/promises';
import { TestEnvironment } from 'jest-environment-node';

const PATIENCE_MS = 1000;

/** Jest only says that some worker did not exit. This names the test file that left something open, and its kind. */
export default class Environment extends TestEnvironment {
  #path;
  #before;

  constructor(config, context) {
    super(config, context);
    this.#path = context.testPath;
  }

  async setup() {
    await super.setup();
    this.#before = openResources();
  }

  async teardown() {
    await super.teardown();
    for (let waited = 0; waited < PATIENCE_MS && this.#leftOpen().length > 0; waited += 20) await sleep(20);
    const left = this.#leftOpen();
    if (left.length > 0) process.stderr.write(`${this.#path} left open: ${left.join(', ')}\n`);
  }

  #leftOpen() {
    const left = openResources();
    for (const kind of this.#before) if (left.includes(kind)) left.splice(left.indexOf(kind), 1);
    return left;
  }
}

/** Standard output and the worker's channel are pipes, which open on first use. */
function openResources() {
  return process.getActiveResourcesInfo().filter((kind) => /^(Timeout|TCP|UDP|Process|FSEvent|MessagePort)/.test(kind));
}
