import { type ChildProcess, fork } from 'node:child_process';

const STOP_TIMEOUT_MS = 10_000;

/** One of the demo's Nest apps, or its console, in a process of its own. */
export class AppProcess {
  readonly #child: ChildProcess;
  /** Resolves, to a sentence that says how, once the process has ended. */
  readonly ended: Promise<string>;
  /** Resolves once the app listens. */
  readonly url: Promise<string>;

  constructor(name: string, env: Record<string, string>) {
    // Detached, so that Ctrl-C reaches the launcher alone, which stops the apps before their registry.
    const child = fork(new URL(`${name}/main.js`, import.meta.url), {
      env: { ...process.env, ...env },
      detached: true,
    });
    this.#child = child;
    this.ended = new Promise((resolve) => {
      child.once('exit', (code, signal) => resolve(`${name} ended with ${signal ?? `code ${code}`}`));
      child.once('error', (error) => resolve(`${name} could not run: ${error.message}`));
    });
    this.url = new Promise((resolve, reject) => {
      child.once('message', resolve);
      void this.ended.then((how) => reject(new Error(how)));
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGTERM');
    const force = setTimeout(() => this.#child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await this.ended;
    clearTimeout(force);
  }
}
