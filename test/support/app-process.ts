import { buildSync } from 'esbuild';
import { type ChildProcess, fork } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Commands } from './app-process-main.js';

type Command = { [Name in keyof Commands]: [Name, ...Parameters<Commands[Name]>] }[keyof Commands];

interface Reply {
  id?: number;
  value?: unknown;
  error?: { name: string; message: string };
  frozen?: true;
}

/** Bundles the program from source into `directory`, so that no test depends on a build. Gives its path. */
export function bundleApp(directory: string): string {
  const outfile = join(directory, 'app.cjs');
  const entry = fileURLToPath(new URL('app-process-main.ts', import.meta.url));
  buildSync({ entryPoints: [entry], outfile, bundle: true, platform: 'node', target: 'node20' });
  return outfile;
}

/** A real process with a client in it, which a test commands, pauses and kills. */
export class AppProcess {
  /** Its exit code, or the signal that ended it. */
  readonly exited: Promise<number | string>;
  readonly #program: string;
  readonly #child: ChildProcess;
  readonly #calls = new Map<number, { resolve: (value: any) => void; reject: (error: Error) => void }>();
  #lastId = 0;
  #onFrozen = () => {};

  constructor(program: string) {
    this.#program = program;
    this.#child = fork(program, {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    let stderr = '';
    this.#child.stderr!.on('data', (text) => (stderr += text));
    this.#child.on('message', (reply: Reply) => this.#receive(reply));
    this.exited = new Promise((resolve) => this.#child.on('close', (code, signal) => resolve(code ?? signal!)));
    void this.exited.then((end) => {
      for (const { reject } of this.#calls.values()) reject(new Error(`The app ended with ${end}\n${stderr}`));
    });
  }

  /** Runs one of the commands of app-process-main.ts. An error keeps its name and message. */
  call<Name extends keyof Commands>(
    name: Name,
    ...args: Parameters<Commands[Name]>
  ): Promise<Awaited<ReturnType<Commands[Name]>>> {
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      this.#calls.set(id, { resolve, reject });
      this.#child.send({ id, name, args }, (error) => error && reject(error));
    });
  }

  /**
   * Stops the process with SIGSTOP, or blocks its event loop. The function that comes back lets it go on, and gives
   * the result of the last of `next`: these run first, before the client can have heard any news.
   */
  async freeze(how: 'paused' | 'blocked', ...next: Command[]): Promise<() => Promise<unknown>> {
    const thawFile = `${this.#program}.${this.#child.pid}.${this.#lastId}`;
    const frozen = new Promise<void>((resolve) => (this.#onFrozen = resolve));
    const result = this.call('freeze', how, thawFile, next);
    await Promise.race([frozen, result]);
    return () => {
      writeFileSync(thawFile, '');
      this.#child.kill('SIGCONT');
      // Again and again, since the first may have come before the SIGSTOP.
      const timer = setInterval(() => this.#child.kill('SIGCONT'), 20);
      return result.finally(() => clearInterval(timer));
    };
  }

  async kill(): Promise<void> {
    this.#child.kill('SIGKILL');
    await this.exited;
  }

  #receive({ id, value, error, frozen }: Reply): void {
    if (frozen) return this.#onFrozen();
    const { resolve, reject } = this.#calls.get(id!)!;
    this.#calls.delete(id!);
    if (error) reject(Object.assign(new Error(), error));
    else resolve(value);
  }
}
