import { type ChildProcess, fork } from 'node:child_process';
import type { Call } from './serve.js';

const CALL_TIMEOUT_MS = 240_000;

/** One worker process, which does not outlive this one. */
export class Child {
  readonly #process: ChildProcess;
  readonly #ended: Promise<unknown>;
  readonly #waiting = new Map<number, (error: string | undefined, result?: unknown) => void>();
  #calls = 0;
  #output = '';

  constructor(file: string, execPath = process.execPath) {
    this.#process = fork(file, {
      execPath,
      env: { ...process.env, NODE_ENV: 'production' },
      execArgv: ['--expose-gc', '--max-old-space-size=4096'],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    const kill = (): void => this.signal('SIGKILL');
    process.on('exit', kill);
    this.#process.stderr!.on('data', (text) => (this.#output = (this.#output + String(text)).slice(-1500)));
    this.#process.on('message', ({ id, error, result }: { id: number; error?: string; result?: unknown }) =>
      this.#waiting.get(id)?.(error, result),
    );
    this.#ended = new Promise((resolve) => this.#process.on('close', resolve)).then(() => {
      process.off('exit', kill);
      for (const settle of this.#waiting.values()) settle('The process ended');
    });
  }

  call(method: string, ...args: unknown[]): Promise<unknown> {
    const id = this.#calls++;
    return new Promise((resolve, reject) => {
      const settle = (error: string | undefined, result?: unknown): void => {
        clearTimeout(timer);
        this.#waiting.delete(id);
        if (error === undefined) resolve(result);
        else reject(new Error(`${method}: ${error}\n${this.#output}`.trim()));
      };
      const timer = setTimeout(settle, CALL_TIMEOUT_MS, 'No answer');
      this.#waiting.set(id, settle);
      this.#process.send({ id, method, args } satisfies Call, (error) => error && settle(error.message));
    });
  }

  signal(name: NodeJS.Signals): void {
    this.#process.kill(name);
  }

  ended(): Promise<unknown> {
    return this.#ended;
  }

  async stop(): Promise<void> {
    this.signal('SIGKILL');
    await this.#ended;
  }
}
