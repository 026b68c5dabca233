import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { compilerHost } from '../../scripts/lib/compiler-host.js';
import { link, ROOT, USER_ENV } from '../workspace/shell.js';

/** What `nest new` gives, as far as the tutorial leaves it alone. */
const SCAFFOLD = {
  'package.json': '{ "type": "module" }',
  'tsconfig.json': JSON.stringify({
    compilerOptions: {
      ...{ module: 'nodenext', target: 'es2023', types: ['node'], strict: true, rootDir: 'src', outDir: 'dist' },
      ...{ experimentalDecorators: true, emitDecoratorMetadata: true },
    },
  }),
  'src/main.ts': `
    import { NestFactory } from '@nestjs/core';
    import { AppModule } from './app.module.js';
    const app = await NestFactory.create(AppModule, { logger: ['warn', 'error'] });
    await app.enableShutdownHooks().listen(process.env.PORT!, 'localhost');
    process.send!('listening');`,
};

/** The reader's folders. Links to the checkout stand in for the page's `npm install` lines. */
export class Projects {
  /** All that the apps have printed. */
  output = '';
  readonly #running: ChildProcess[] = [];

  constructor(readonly directory: string) {
    const modules = join(directory, 'node_modules');
    link(join(modules, 'keytracker'), ROOT);
    link(join(modules, '@example/trackers'), join(directory, 'trackers'));
    for (const name of ['@nestjs', '@types', 'pg']) link(join(modules, name), join(ROOT, 'node_modules', name));
  }

  has(file: string) {
    return existsSync(join(this.directory, file));
  }

  read(file: string) {
    return readFileSync(join(this.directory, file), 'utf8');
  }

  write(file: string, text: string) {
    mkdirSync(dirname(join(this.directory, file)), { recursive: true });
    writeFileSync(join(this.directory, file), text);
  }

  /** Throws on a type error. */
  build(project: string) {
    const root = join(this.directory, project);
    const config = JSON.parse(this.read(`${project}/tsconfig.json`));
    const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, root, { skipLibCheck: true });
    const host = compilerHost(options);
    host.getCurrentDirectory = () => root;
    const program = ts.createProgram(fileNames, options, host);
    const errors = ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host);
    if (errors !== '') throw new Error(`${project} does not compile:\n${errors}`);
    program.emit();
  }

  async start(app: string, env: Record<string, string>) {
    for (const [file, text] of Object.entries(SCAFFOLD)) this.write(`${app}/${file}`, text);
    this.build(app);
    const child = spawn(process.execPath, ['dist/main.js'], {
      cwd: join(this.directory, app),
      env: { ...USER_ENV, ...env },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    this.#running.push(child);
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (this.output += text));
    const [message] = await Promise.race([once(child, 'message'), once(child, 'close')]);
    if (message !== 'listening') throw new Error(`${app} did not start:\n${this.output}`);
  }

  async stop() {
    const stopping = this.#running.splice(0).filter((child) => child.kill());
    await Promise.all(stopping.map((child) => once(child, 'close')));
  }
}
