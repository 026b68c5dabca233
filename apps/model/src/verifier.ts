import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Switches } from './scenarios.js';

export interface Search {
  readonly switches: Switches;
  /** A safeguard to take out. */
  readonly without?: string;
  /** Something to look for that should be possible. */
  readonly goal?: string;
}

export interface Outcome {
  /** `'nothing'` only where every state was visited. */
  readonly found: 'nothing' | 'stale read' | 'goal';
  readonly states: number;
}

const MOST_MEGABYTES = 4096;
const MOST_STEPS = 200_000;
/** The first assertion to fail ends a search, and says what was found. */
const ASSERTIONS: Record<string, Outcome['found']> = { promise_kept: 'stale read', '!(goal_reached)': 'goal' };

/** The program that Spin makes of the model, in a folder of its own. It runs one search at a time. */
export class Verifier {
  readonly #folder = mkdtempSync(join(tmpdir(), 'keytracker-model-'));
  readonly #abort = new AbortController();
  readonly #settings: string;

  private constructor(source: string) {
    process.on('exit', this.close);
    cpSync(source, this.#folder, { recursive: true });
    this.#settings = readFileSync(join(source, 'settings.pml'), 'utf8');
  }

  /** `flags` go to the C compiler, after the usual ones. */
  static async compile(source: string, flags: readonly string[] = []): Promise<Verifier> {
    const verifier = new Verifier(source);
    // Every step touches shared state, so partial order reduction would only cost time.
    const usual = ['-O2', '-w', '-DSAFETY', '-DNOREDUCE', `-DMEMLIM=${MOST_MEGABYTES}`];
    try {
      await verifier.#run('spin', ['-a', 'protocol.pml']);
      await verifier.#run('gcc', [...usual, ...flags, '-o', 'pan', 'pan.c']);
      return verifier;
    } catch (error) {
      verifier.close();
      throw error;
    }
  }

  /** Rejects where the search was cut short, or could have skipped states. */
  async search(search: Search, mostSteps = MOST_STEPS): Promise<Outcome> {
    // -E: processes may end anywhere. -n: no list of code that this scenario switches off.
    return outcomeOf(await this.#run('./pan', ['-E', '-n', '-w23', `-m${mostSteps}`], this.#environment(search)));
  }

  /** The steps to what `search`, which must be the last one run, has found. */
  async steps(search: Search): Promise<string[]> {
    const lines = (await this.#run('./pan', ['-r', '-S'], this.#environment(search))).split('\n');
    const end = lines.findIndex((line) => line.includes('assertion violated'));
    if (end === -1) throw new Error('The trail does not lead to what the search found');
    return lines.slice(0, end);
  }

  readonly close = (): void => {
    process.off('exit', this.close);
    this.#abort.abort();
    rmSync(this.#folder, { recursive: true, force: true });
  };

  #environment({ switches, without, goal }: Search): Record<string, string> {
    const numbers = { ...switches, without: this.#numberOf('without', without), goal: this.#numberOf('goal', goal) };
    for (const name of Object.keys(numbers)) {
      if (!this.#settings.includes(`READ(${name})`)) throw new Error(`settings.pml does not read "${name}"`);
    }
    return Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, String(Number(value))]));
  }

  #numberOf(kind: string, name: string | undefined): number {
    if (name === undefined) return 0;
    const definition = this.#settings.split('\n').find((line) => line.startsWith(`#define ${kind}_${name} `));
    if (definition === undefined) throw new Error(`settings.pml does not define ${kind}_${name}`);
    return Number(definition.split(' ')[2]);
  }

  async #run(program: string, args: string[], env?: Record<string, string>): Promise<string> {
    try {
      return (await promisify(execFile)(program, args, { cwd: this.#folder, env, signal: this.#abort.signal })).stdout;
    } catch (error) {
      const { code, signal, stdout, stderr } = error as NodeJS.ErrnoException & Record<string, string | undefined>;
      const why = code === 'ENOENT' ? 'is not installed' : `ended with ${signal ?? code}: ${stdout}${stderr}`;
      throw new Error(`${program} ${why}`, { cause: error });
    }
  }
}

/** The verifier exits with 0 and prints "errors: 0" even where it gave up, so its report has to be read. */
function outcomeOf(report: string): Outcome {
  const refuse = (why: string): Error => new Error(`The search proves nothing: ${why}\n${report}`);
  if (/MEMLIM|out of memory/.test(report)) throw refuse('it ran out of memory');
  if (!report.includes('Full statespace search')) throw refuse('it kept hashes of states, and may have skipped some');
  const states = Number(/(\S+) states, stored/.exec(report)?.[1]);
  const found = ASSERTIONS[/assertion violated +(\S+) \(at depth/.exec(report)?.[1] ?? ''];
  if (found !== undefined) return { found, states };
  if (report.includes('max search depth too small')) throw refuse('it reached its limit of depth');
  if (!report.includes('errors: 0\n')) throw refuse('the model has an error');
  if (report.includes('Search not completed') || !(states > 0)) throw refuse('it did not finish');
  return { found: 'nothing', states };
}
