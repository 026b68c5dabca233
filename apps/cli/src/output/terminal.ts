import { performance } from 'node:perf_hooks';

/** What can move the cursor, recolour, hide or reorder text. The joiner stays, for emoji. */
const UNPRINTABLE = /(?!\u200d)[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Surrogate}]/gu;
const NAMED: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
/** Quick work shows no progress, and a log file gets a line only now and then. */
const QUIET_MS = 400;
const LOG_PAUSE_MS = 2000;

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const code = character.codePointAt(0)!;
    return NAMED[character] ?? (code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : jsonEscape(character));
  });
}

function jsonEscape(character: string): string {
  return character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Results go to standard output, all else to standard error. Every line is escaped on its way out. */
export class Terminal {
  readonly #out: NodeJS.WriteStream;
  readonly #err: NodeJS.WriteStream;
  readonly #readerGone = new AbortController();
  #nextProgressAt = performance.now() + QUIET_MS;
  #showsProgress = false;

  constructor(out: NodeJS.WriteStream, err: NodeJS.WriteStream) {
    this.#out = out.on('error', (error) => this.#readerGone.abort(error));
    this.#err = err.on('error', () => {});
  }

  /** Aborts once nothing more can be written, as after `| head`. */
  get closed(): AbortSignal {
    return this.#readerGone.signal;
  }

  print(lines: readonly string[]): void {
    this.raw(lines.map((line) => `${printable(line)}\n`).join(''));
  }

  json(value: unknown, indent = 2): void {
    const text = JSON.stringify(value, null, indent);
    this.raw(`${text.replace(UNPRINTABLE, (character) => (character === '\n' ? character : jsonEscape(character)))}\n`);
  }

  /** For the tool's own text alone. */
  raw(text: string): void {
    this.#clearProgress();
    if (!this.closed.aborted && text !== '') this.#out.write(text);
  }

  warn(...lines: string[]): void {
    this.#clearProgress();
    this.#err.write(lines.map((line) => `${printable(line)}\n`).join(''));
  }

  progress(text: string): void {
    if (performance.now() < this.#nextProgressAt) return;
    this.#nextProgressAt = performance.now() + (this.#err.isTTY ? 100 : LOG_PAUSE_MS);
    if (!this.#err.isTTY) return this.warn(text);
    this.#err.write(`\r\x1b[K${printable(text).slice(0, (this.#err.columns || 80) - 1)}`);
    this.#showsProgress = true;
  }

  /** Shows `label` with the time that has passed, where `work` is slow. */
  async during<T>(label: string, work: Promise<T>): Promise<T> {
    const began = performance.now();
    const timer = setInterval(
      () => this.progress(`${label} (${Math.round((performance.now() - began) / 1000)} s)`),
      1000,
    );
    return work.finally(() => clearInterval(timer));
  }

  /** Resolves once the reader has taken what was written. `false` where it could not be written, as on a full disk. */
  async flush(): Promise<boolean> {
    this.#clearProgress();
    const [error] = await Promise.all(
      [this.#out, this.#err].map((stream) => new Promise<unknown>((resolve) => stream.write('', resolve))),
    );
    const { code } = (this.closed.reason ?? this.#out.errored ?? error ?? {}) as NodeJS.ErrnoException;
    return code === undefined || code === 'EPIPE' || code === 'ECONNRESET';
  }

  #clearProgress(): void {
    if (this.#showsProgress) this.#err.write('\r\x1b[K');
    this.#showsProgress = false;
  }
}
