import { join, posix, relative, sep } from 'node:path';
import ts from 'typescript';
import { compilerHost } from './compiler-host.js';
import { bypassIndexes, reachable } from './declarations.js';
import { ROOT } from './workspace.js';

const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
const { options: workspaceOptions } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);

/** Each alias in tsconfig.json, with the path of its source file. */
const aliases = new Map(Object.entries(workspaceOptions.paths).map(([name, [file]]) => [name, posix.normalize(file)]));

/** The aliases `keytracker` and `keytracker/*` are the entry points. `exports` in package.json names their stubs. */
const entryPoints = [...aliases]
  .filter(([name]) => name.split('/')[0] === 'keytracker')
  .map(([name, source]) => ({
    source,
    stub: name === 'keytracker' ? 'index' : name.replace('keytracker', 'subpaths'),
  }));

/** The command line, with the console behind it. No entry point imports them, and they are built as ESM alone. */
const PROGRAM = 'apps/cli/src/main.ts';

/** Returns the built `files`, by their paths under dist/, and the `sources` that were read, each with its text. */
export function compilePackage() {
  const esm = emit('module', { declaration: true });
  const cjs = emit('commonjs', { declaration: false });

  for (const { source, stub } of entryPoints) {
    const specifier = relativeImport(stub, source);
    esm.code.set(`${stub}.js`, `export * from '${specifier}';\n`);
    esm.declarations.set(`${stub}.d.ts`, `export * from '${specifier}';\n`);
    cjs.code.set(`${stub}.js`, `module.exports = require('${specifier}');\n`);
  }
  const declarations = reachable(
    esm.declarations,
    entryPoints.map(({ stub }) => `${stub}.d.ts`),
  );

  const under = (folder, { code }) => [...code, ...declarations].map(([path, text]) => [`${folder}/${path}`, text]);
  return { files: new Map([...under('esm', esm), ...under('cjs', cjs)]), sources: esm.sources };
}

function emit(type, { declaration }) {
  const options = {
    ...workspaceOptions,
    rootDir: ROOT,
    noEmit: false,
    noCheck: true,
    declaration,
    stripInternal: true,
  };
  const manifest = `{ "type": "${type}" }\n`;
  // `nodenext` takes the format from package.json. `module: commonjs` would also turn import() into require().
  const host = compilerHost(options);
  host.readFile = (file) => (fromRoot(file) === 'package.json' ? manifest : ts.sys.readFile(file));
  const roots = entryPoints.map(({ source }) => join(ROOT, source));
  if (type === 'module') roots.push(join(ROOT, PROGRAM));
  const program = ts.createProgram(roots, options, host);

  const code = new Map([['package.json', manifest]]);
  const declarations = new Map();
  const { diagnostics } = program.emit(undefined, (file, text) => {
    const path = fromRoot(file);
    if (!path.endsWith('.d.ts')) return void code.set(path, withoutAliases(path, text));
    const direct = bypassIndexes(text, (module, name) => locate(program, path, module, name));
    declarations.set(path, withoutAliases(path, direct));
  });
  const problems = [...program.getOptionsDiagnostics(), ...program.getSyntacticDiagnostics(), ...diagnostics];
  if (problems.length > 0) throw new Error(`The build failed:\n${ts.formatDiagnostics(problems, host)}`);
  const own = program.getSourceFiles().filter(({ isDeclarationFile }) => !isDeclarationFile);
  return { code, declarations, sources: own.map(({ fileName, text }) => [fromRoot(fileName), text]) };
}

/** Where a name that `importer` takes from an alias is declared. */
function locate(program, importer, alias, name) {
  if (!aliases.has(alias)) return undefined;
  const checker = program.getTypeChecker();
  const index = checker.getSymbolAtLocation(program.getSourceFile(join(ROOT, aliases.get(alias))));
  const exported = checker.tryGetMemberInModuleExports(name, index);
  const symbol = exported?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const file = symbol?.declarations?.[0].getSourceFile();
  if (!file || file.isDeclarationFile) return undefined;
  return { name: symbol.name, specifier: relativeImport(importer, fromRoot(file.fileName)) };
}

function withoutAliases(importer, text) {
  const imports = ts.preProcessFile(text, true, true).importedFiles.filter(({ fileName }) => aliases.has(fileName));
  // From the last to the first, so that the positions hold. `pos` is that of the opening quote.
  return imports.reduceRight((result, { fileName, pos }) => {
    const specifier = relativeImport(importer, aliases.get(fileName));
    return result.slice(0, pos + 1) + specifier + result.slice(pos + 1 + fileName.length);
  }, text);
}

function relativeImport(importer, source) {
  const path = posix.relative(posix.dirname(importer), source).replace(/\.ts$/, '.js');
  return path.startsWith('.') ? path : `./${path}`;
}

function fromRoot(file) {
  return relative(ROOT, file).replaceAll(sep, '/');
}
