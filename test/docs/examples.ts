import { join, relative } from 'node:path';
import ts from 'typescript';
import { compilerHost } from '../../scripts/lib/compiler-host.js';
import { ROOT } from '../workspace/shell.js';
import { type Page, tokensOf } from './pages.js';

/** With no `paths`, `keytracker` resolves as it does for users: through `exports`, to the built declarations. */
const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2022,
  lib: ['lib.es2023.d.ts'],
  module: ts.ModuleKind.NodeNext,
  moduleDetection: ts.ModuleDetectionKind.Force,
  types: ['node'],
  strict: true,
  experimentalDecorators: true,
  skipLibCheck: true,
  noEmit: true,
};

const PRELUDE = join(ROOT, 'test/docs/prelude.ts');

/** `line` is that of the opening fence, counted from 1. */
export function examplesIn(page: Page) {
  return tokensOf(page)
    .filter(({ type, info }) => type === 'fence' && /^(ts|typescript)(\s|$)/.test(info.trim()))
    .map(({ content, map }) => ({ path: page.path, line: map[0] + 1, code: content }));
}

/** Compiles each example as a module of one program, and returns the errors as `page:line: message`. */
export function exampleErrors(pages: Page[]) {
  const examples = new Map(
    pages
      .flatMap(examplesIn)
      .map((example, index) => [join(ROOT, `test/docs/example-${index}.ts`).replaceAll('\\', '/'), example]),
  );
  const host = compilerHost(OPTIONS);
  host.getCurrentDirectory = () => ROOT;
  host.readFile = (file) => examples.get(file)?.code ?? ts.sys.readFile(file);
  const program = ts.createProgram([PRELUDE, ...examples.keys()], OPTIONS, host);

  return ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const message = ts.flattenDiagnosticMessageText(messageText, '\n');
    if (file === undefined) return message;
    const { path, line } = examples.get(file.fileName) ?? { path: relative(ROOT, file.fileName), line: 0 };
    return `${path}:${line + file.getLineAndCharacterOfPosition(start).line + 1}: ${message}`;
  });
}
