import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { join } from 'node:path';

/**
 * Runs in a process of its own. Its input closes when the owner ends, however that happens; the last line names the
 * process that was running then. Signal handlers in the owner would miss SIGKILL and change how Ctrl-C ends it.
 */
const WATCHDOG = `
const [directory, signal] = process.argv.slice(1);
let input = '';
process.stdin.on('data', (data) => (input += data)).on('close', async () => {
  const pid = Number(input.trim().split('\\n').pop());
  const send = (name) => { try { return pid > 0 && process.kill(pid, name); } catch { return false; } };
  send(signal);
  send('SIGCONT');
  for (let turn = 0; turn < 150 && send(0); turn++) await new Promise((resolve) => setTimeout(resolve, 20));
  send('SIGKILL');
  require('node:fs').rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
});`;

export interface RunningProcess {
  readonly pid: number | undefined;
  readonly running: boolean;
  /** Its exit code; `null` after a signal or where it never started. */
  exited(): Promise<number | null>;
  kill(signal: NodeJS.Signals): void;
  /** The end of what it has printed. */
  output(): string;
}

/** A temporary directory and one process at a time, neither of which outlives this process or keeps it alive. */
export class Workspace {
  readonly directory: string;
  readonly #quitSignal: NodeJS.Signals;
  readonly #watchdog: ChildProcess;
  readonly #watchdogEnded: Promise<unknown>;
  #current: RunningProcess | undefined;

  /** `quitSignal` must end the process at once, together with its children. */
  constructor(pathPrefix: string, quitSignal: NodeJS.Signals) {
    this.directory = mkdtempSync(pathPrefix);
    this.#quitSignal = quitSignal;
    this.#watchdog = spawn(process.execPath, ['--input-type=commonjs', '-e', WATCHDOG, this.directory, quitSignal], {
      detached: true,
      windowsHide: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      env: { ...process.env, NODE_OPTIONS: '' },
    });
    this.#watchdogEnded = new Promise((resolve) => this.#watchdog.on('exit', resolve).on('error', resolve));
    this.#watchdog.unref();
    // Losing the watchdog must not take the owner down.
    (this.#watchdog.stdin as Socket).on('error', () => {}).unref();
    if (open.size === 0) process.on('exit', abandonAll);
    open.add(this);
  }

  spawn(command: string, args: readonly string[], options: SpawnOptions = {}): RunningProcess {
    // A pipe would fill up, and stall the server, while this process is blocked.
    const logPath = join(this.directory, 'output.log');
    // A new file, as the children of a killed server may still write to the old one.
    rmSync(logPath, { force: true });
    const log = openSync(logPath, 'w');
    let child: ChildProcess;
    try {
      // Detached, so that Ctrl-C reaches the owner alone, which can then close its clients before their server goes.
      child = spawn(command, args, { ...options, detached: true, windowsHide: true, stdio: ['ignore', log, log] });
    } finally {
      closeSync(log);
    }
    this.#watch(child.pid);
    child.unref();

    let running = true;
    let spawnError: Error | undefined;
    const ended = new Promise<number | null>((resolve) => {
      const end = (code: number | null): void => {
        running = false;
        this.#watch(undefined);
        resolve(code);
      };
      child.on('exit', end).on('error', (error) => {
        spawnError = error;
        end(null);
      });
    });
    return (this.#current = {
      pid: child.pid,
      get running() {
        return running;
      },
      exited: () => (child.ref(), ended),
      kill: (signal) => void child.kill(signal),
      output: () => spawnError?.message ?? readFileSync(logPath, 'utf8').slice(-2000).trim(),
    });
  }

  async dispose(): Promise<void> {
    this.#current?.kill(this.#quitSignal);
    await this.#current?.exited();
    await rm(this.directory, { recursive: true, force: true, maxRetries: 5 });
    open.delete(this);
    if (open.size === 0) process.off('exit', abandonAll);
    this.#watchdog.ref();
    this.#watchdog.kill('SIGKILL');
    await this.#watchdogEnded;
  }

  /** What can still be done as this process exits, so that a script which runs next finds nothing. */
  abandon(): void {
    this.#current?.kill(this.#quitSignal);
    try {
      rmSync(this.directory, { recursive: true, force: true, maxRetries: 5 });
    } catch {
      // Throwing here would change the exit code. The watchdog tries again.
    }
  }

  #watch(pid: number | undefined): void {
    this.#watchdog.stdin?.write(`${pid ?? 0}\n`);
  }
}

const open = new Set<Workspace>();

function abandonAll(): void {
  for (const workspace of open) workspace.abandon();
}
