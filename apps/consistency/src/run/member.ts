import { type ChildProcess, fork } from 'node:child_process';
import type { Assignment, Command, Progress } from '../protocol.js';
import type { Role } from '../workload.js';
import type { TcpProxy } from './test-servers.js';
import { until } from './until.js';

export type Briefing = Pick<Assignment, 'seed' | 'pace' | 'historyDirectory' | 'originUrl' | 'redisUrl' | 'cluster'> & {
  readonly workerPath: string;
  /** For a mixed fleet. */
  readonly releasedPath: string | undefined;
};

/** One role, played by one process after another, each reaching the registry through the role's own proxy. */
export class Member {
  readonly role: Role;
  readonly proxy: TcpProxy;
  readonly #briefing: Briefing;
  #child: ChildProcess | undefined;
  #progress: Progress | undefined;
  #starts = 0;
  #earlierReads = 0;
  #skewMs = 0;
  #mayExit = false;
  #crash: string | undefined;

  constructor(role: Role, proxy: TcpProxy, briefing: Briefing) {
    this.role = role;
    this.proxy = proxy;
    this.#briefing = briefing;
    // Before the servers go, or the process would crash on their broken connections and say so.
    process.prependListener('exit', () => this.signal('SIGKILL'));
  }

  get reads(): number {
    return this.#earlierReads + (this.#progress?.reads ?? 0);
  }

  /** `undefined` until the process has started. Throws where it has ended by itself. */
  get progress(): Progress | undefined {
    if (this.#crash !== undefined) throw new Error(this.#crash);
    return this.#progress;
  }

  async start(registryUrl = this.proxy.url): Promise<void> {
    const { workerPath, releasedPath, ...shared } = this.#briefing;
    const released = this.role.rolls && this.#starts % 2 === 0 ? releasedPath : undefined;
    const name = `${this.role.name}.${++this.#starts}${released ? '-released' : ''}`;
    const assignment: Assignment = { ...shared, role: this.role, process: name, registryUrl, skewMs: this.#skewMs };
    this.#earlierReads = this.reads;
    this.#progress = undefined;
    this.#mayExit = false;
    // Detached, so that Ctrl-C reaches only this process, which then ends the others.
    const child = (this.#child = fork(released ?? workerPath, [JSON.stringify(assignment)], { detached: true }));
    child.on('message', (progress: Progress) => this.#child === child && (this.#progress = progress));
    child.on('error', (error) => (this.#crash ??= `${name} failed: ${error.message}`));
    child.on('exit', (code, signal) => {
      this.#child = undefined;
      if (!this.#mayExit || (code ?? 0) !== 0) this.#crash ??= `${name} ended by itself (${signal ?? `code ${code}`})`;
    });
    await until(() => (this.progress ? undefined : `${name} to start`));
  }

  signal(signal: NodeJS.Signals): void {
    this.#child?.kill(signal);
  }

  /** Resolves once the process has carried it out. */
  async order(command: Command): Promise<void> {
    const done = this.progress!.commandsDone;
    this.#child!.send(command);
    await until(() => (this.progress!.commandsDone > done ? undefined : `${this.role.name} to ${command.type}`));
  }

  /** The clock stays wrong, across restarts too, until the next call. */
  skew(ms: number): Promise<void> {
    this.#skewMs = ms;
    return this.order({ type: 'skew', ms });
  }

  async end(how: 'close' | 'exit' | 'SIGTERM' | 'SIGKILL'): Promise<void> {
    this.#mayExit = true;
    if (how === 'close' || how === 'exit') this.#child?.send({ type: how } satisfies Command);
    else this.signal(how);
    await until(() => (this.#child ? `${this.role.name} to end` : undefined));
  }
}
