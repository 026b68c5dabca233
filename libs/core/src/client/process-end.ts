const SIGNALS: readonly Signal[] = ['SIGTERM', 'SIGINT', 'SIGHUP'];
const SHARED = Symbol.for('keytracker.processEnd');

type Signal = NodeJS.Signals;

/** One set of listeners, however many copies of the SDK the process has, so that none takes another for the app's. */
class ProcessEnd {
  readonly #goodbyes = new Set<() => void>();
  /** The signals of which a listener has gone in this tick, as one added with `once` does just before it runs. */
  readonly #justHandled = new Set<string | symbol>();

  watch(goodbye: () => void): () => void {
    if (this.#goodbyes.size === 0) this.#listen();
    this.#goodbyes.add(goodbye);
    return () => {
      if (this.#goodbyes.delete(goodbye) && this.#goodbyes.size === 0) this.#stopListening();
    };
  }

  #listen(): void {
    process.on('exit', this.#sayGoodbye).on('removeListener', this.#onRemoval);
    for (const signal of SIGNALS) process.prependListener(signal, this.#onSignal);
  }

  #stopListening(): void {
    process.off('exit', this.#sayGoodbye).off('removeListener', this.#onRemoval);
    for (const signal of SIGNALS) process.off(signal, this.#onSignal);
  }

  readonly #sayGoodbye = (): void => {
    for (const goodbye of this.#goodbyes) goodbye();
  };

  readonly #onRemoval = (event: string | symbol, listener: unknown): void => {
    if (listener === this.#onSignal || !SIGNALS.includes(event as Signal)) return;
    this.#justHandled.add(event);
    queueMicrotask(() => this.#justHandled.delete(event));
  };

  /** It steps aside, so that other listeners and the signal's default see the process as it would be without us. */
  readonly #onSignal = (signal: Signal): void => {
    this.#sayGoodbye();
    process.off(signal, this.#onSignal);
    if (process.listenerCount(signal) === 0 && !this.#justHandled.has(signal)) raise(signal);
    queueMicrotask(() => {
      const isBack = process.listeners(signal).includes(this.#onSignal);
      if (this.#goodbyes.size > 0 && !isBack) process.prependListener(signal, this.#onSignal);
    });
  };
}

/** Windows cannot send SIGHUP, and ends a process on any signal that it can. */
function raise(signal: Signal): void {
  process.kill(process.pid, process.platform === 'win32' && signal === 'SIGHUP' ? 'SIGTERM' : signal);
}

/** Calls `goodbye` when the process exits or gets a signal that may end it, until the result is called. It may live on. */
export function onProcessEnd(goodbye: () => void): () => void {
  return ((globalThis as { [SHARED]?: Pick<ProcessEnd, 'watch'> })[SHARED] ??= new ProcessEnd()).watch(goodbye);
}
