import { userInfo } from 'node:os';
import { ConfigurationError, messageOf } from '@keytracker/core';
import { Operations } from '@keytracker/operations';
import type { Command } from 'commander';
import { UsageError } from './failures.js';
import type { Terminal } from './output/terminal.js';

interface GlobalOptions {
  registry?: string;
  schema: string;
  json?: true;
  actor?: string;
  timeout: string;
}

/** What every command needs: the global options, the registry and the terminal. */
export class Session {
  readonly terminal: Terminal;
  /** The command has a result, and the result is a failure. */
  failed = false;
  readonly #program: Command;
  #operations: Operations | undefined;

  constructor(program: Command, terminal: Terminal) {
    this.#program = program;
    this.terminal = terminal;
  }

  get options(): GlobalOptions {
    return this.#program.opts<GlobalOptions>();
  }

  get hasRegistry(): boolean {
    return Boolean(this.options.registry ?? process.env['KEYTRACKER_URL']);
  }

  get operations(): Operations {
    return this.#operations ?? this.connect('cli');
  }

  connect(tool: 'cli' | 'console', registry = this.options.registry): Operations {
    if (!registry && !this.hasRegistry) throw new UsageError('No registry: pass --registry, or set KEYTRACKER_URL');
    const { schema, timeout, actor = userName() } = this.options;
    const warned = new Set<string>();
    const warn = (message: string): void => {
      if (!warned.has(message)) this.terminal.warn(`warning: ${message}`);
      warned.add(message);
    };
    try {
      return (this.#operations = new Operations({ registry, schema, timeout, actor: `${actor} via ${tool}`, warn }));
    } catch (error) {
      // Nothing has connected yet, so it is the options that are wrong.
      throw error instanceof ConfigurationError ? new UsageError(messageOf(error)) : error;
    }
  }

  /** Prints the result as JSON, or as the lines that `render` makes of it. */
  show<Result>(result: Result, render: (result: Result) => readonly string[]): void {
    if (this.options.json) this.terminal.json(result);
    else this.terminal.print(render(result));
  }

  /** Aborts at the first Ctrl-C or SIGTERM from now on. A second one ends the process at once. */
  onStop(): AbortSignal {
    const controller = new AbortController();
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      controller.abort();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
    return controller.signal;
  }

  async close(): Promise<void> {
    await this.#operations?.close();
  }
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user often has no name.
    return 'someone';
  }
}
