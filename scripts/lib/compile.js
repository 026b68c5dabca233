import { join, posix, relative, sep } from 'node:path';
import ts from 'typescript';
import { ROOT } from './workspace.js';

const FORMATS = { esm: 'module', cjs: 'commonjs' };

const config = ts.parseJsonConfigFileContent(
  ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile).config,
  ts.sys,
  ROOT,
);

/** Each alias in tsconfig.json, with its file's path less the extension. */
const aliases = new Map(
  Object.entries(config.options.paths).map(([name, [file]]) => [name, posix.normalize(file).replace(/\.ts$/, '')]),
);

/** The aliases `keytracker` and `keytracker/*` are the package's entry points. */
const entryPoints = [...aliases.keys()].filter((name) => name.split('/')[0] === 'keytracker');

/** Returns the text of every file of the built package, by its path under dist/. */
export function compilePackage() {
  const files = new Map();
  for (const [format, type] of Object.entries(FORMATS)) {
    files.set(`${format}/package.json`, `{ "type": "${type}" }\n`);
    for (const [file, text] of emit(type)) files.set(`${format}/${file}`, withRelativeImports(file, text));
    for (const name of entryPoints) {
      // These are the files that `exports` in package.json names. Nothing else can be imported.
      const stub = name === 'keytracker' ? 'index' : name.replace('keytracker', 'subpaths');
      const target = relativeImport(stub, name);
      const reexport = `export * from '${target}';\n`;
      files.set(`${format}/${stub}.js`, type === 'module' ? reexport : `module.exports = require('${target}');\n`);
      files.set(`${format}/${stub}.d.ts`, reexport);
    }
  }
  return files;
}

function emit(type) {
  const options = {
    ...config.options,
    rootDir: ROOT,
    noEmit: false,
    noCheck: true,
    declaration: true,
    stripInternal: true,
    newLine: ts.NewLineKind.LineFeed,
  };
  // `nodenext` takes the format from package.json. `module: commonjs` would also turn import() into require().
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => (fromRoot(file) === 'package.json' ? JSON.stringify({ type }) : ts.sys.readFile(file));

  const roots = entryPoints.map((name) => join(ROOT, `${aliases.get(name)}.ts`));
  const program = ts.createProgram(roots, options, host);
  const files = new Map();
  const { diagnostics } = program.emit(undefined, (file, text) => files.set(fromRoot(file), text));
  const problems = [...program.getOptionsDiagnostics(), ...program.getSyntacticDiagnostics(), ...diagnostics];
  if (problems.length > 0) throw new Error(`The build failed:\n${ts.formatDiagnostics(problems, host)}`);
  return files;
}

function withRelativeImports(file, text) {
  const imports = ts.preProcessFile(text, true, true).importedFiles.filter(({ fileName }) => aliases.has(fileName));
  // From the last to the first, so that the positions hold. `pos` is that of the opening quote.
  return imports.reduceRight(
    (result, { fileName, pos }) =>
      result.slice(0, pos + 1) + relativeImport(file, fileName) + result.slice(pos + 1 + fileName.length),
    text,
  );
}

function relativeImport(from, alias) {
  const path = `${posix.relative(posix.dirname(from), aliases.get(alias))}.js`;
  return path.startsWith('.') ? path : `./${path}`;
}

function fromRoot(file) {
  return relative(ROOT, file).replaceAll(sep, '/');
}
