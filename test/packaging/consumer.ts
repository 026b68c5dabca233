import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, link, ROOT, succeed } from '../workspace/shell.js';
import { checkTypes } from './check-types.js';

const HERE = join(ROOT, 'test/packaging');

export const RESOLUTIONS = {
  nodenext: { extensions: ['mts', 'cts'], options: { module: 'nodenext' } },
  bundler: { extensions: ['ts'], options: { module: 'esnext', moduleResolution: 'bundler' } },
  node10: {
    extensions: ['ts'],
    options: { module: 'commonjs', moduleResolution: 'node10', ignoreDeprecations: '6.0' },
  },
};

/** A user's project outside the checkout, with the files of programs/ in it. */
export class Consumer {
  constructor(readonly directory: string) {
    mkdirSync(directory, { recursive: true });
    cpSync(join(HERE, 'programs'), directory, { recursive: true });
    writeFileSync(join(directory, 'package.json'), '{ "name": "consumer", "private": true }');
  }

  /** Also fails where npm warns of install scripts. */
  async install(spec: string) {
    const command = ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', spec];
    const { code, output } = await attempt(this.directory, command);
    if (code !== 0 || /install scripts/.test(output)) throw new Error(`npm install ended with ${code}:\n${output}`);
  }

  installed() {
    return readdirSync(join(this.directory, 'node_modules'));
  }

  /** Takes packages from the checkout, which is quicker than installing them. */
  borrow(...names: string[]) {
    for (const name of names) link(join(this.directory, 'node_modules', name), join(ROOT, 'node_modules', name));
  }

  /** Runs one of the programs, and returns the JSON that it printed. */
  async run(program: string, ...args: string[]) {
    // Nest 12 is ESM only. Nothing else may lean on require() of an ES module.
    const flags = args.some((arg) => arg.includes('nest')) ? [] : ['--no-experimental-require-module'];
    return JSON.parse(await succeed(this.directory, ['node', ...flags, program, ...args]));
  }

  /** Compiles files of types/ with keytracker's declarations checked too, and returns the complaints. */
  typeErrors(resolution: keyof typeof RESOLUTIONS, ...names: string[]) {
    const { extensions, options } = RESOLUTIONS[resolution];
    const files = names.flatMap((name) =>
      extensions.map((extension) => {
        cpSync(join(HERE, `types/${name}.test-d.ts`), join(this.directory, `${name}.${extension}`));
        return `${name}.${extension}`;
      }),
    );
    const compilerOptions = {
      ...options,
      target: 'es2022',
      lib: ['es2022'],
      types: ['node'],
      strict: true,
      skipLibCheck: false,
      experimentalDecorators: true,
      noEmit: true,
    };
    return checkTypes(this.directory, { compilerOptions, files });
  }
}
