import { outsideScope } from './process-state.js';
import { clearTimeout, setTimeout } from './time.js';

/** Background work that never overlaps itself, and that can be asked for sooner than it is due. */
export class Routine {
  readonly #work: () => Promise<number | undefined>;
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #queued: Promise<void> | undefined;
  #stopped = false;

  /** `work` never rejects. It resolves to the milliseconds until its next run, or `undefined` to rest until asked. */
  constructor(work: () => Promise<number | undefined>) {
    this.#work = work;
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  /** Resolves after a run that began after this call. Callers who ask during one run share the next. */
  run(): Promise<void> {
    if (this.#stopped) return Promise.resolve();
    if (this.#running === undefined) return this.#begin();
    return (this.#queued ??= this.#running.then(() => {
      this.#queued = undefined;
      return this.#running ?? this.run();
    }));
  }

  /** Runs within `milliseconds`, unless a run is already planned or under way. */
  plan(milliseconds: number): void {
    if (this.#stopped || this.#timer !== undefined || this.#running !== undefined) return;
    this.#timer = outsideScope(() => setTimeout(() => void this.run(), milliseconds));
  }

  /** Resolves once no run is under way. */
  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#running;
  }

  #begin(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return (this.#running = outsideScope(async () => {
      // Starting a moment later lets calls from the same tick share the run.
      await Promise.resolve();
      const delay = await this.#work();
      this.#running = undefined;
      if (delay !== undefined) this.plan(delay);
    }));
  }
}
