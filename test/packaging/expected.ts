import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

/** Whatever users can import is kept for ever, so a name joins exported-names.json only on purpose. */
export const EXPORTED_NAMES: Record<string, { values: string[]; types: string[] }> = JSON.parse(
  readFileSync(new URL('exported-names.json', import.meta.url), 'utf8'),
);

/** What programs/round-trip.cjs prints where the tag reached the client's scope. */
export const ROUND_TRIP = { before: ['old', 'kept'], keys: ['/tagged'], after: [null, 'kept'] };

/** The names in an installed package's declarations, in the shape of exported-names.json. */
export function declaredNames(packageDirectory: string) {
  const dist = join(packageDirectory, 'dist/esm');
  const subpaths = readdirSync(join(dist, 'subpaths')).filter((file) => file.endsWith('.d.ts'));
  const entries = [
    ['keytracker', join(dist, 'index.d.ts')],
    ...subpaths.map((file) => [`keytracker/${file.replace('.d.ts', '')}`, join(dist, 'subpaths', file)]),
  ];
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext, noLib: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const isValue = (symbol) =>
    (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).flags & ts.SymbolFlags.Value;
  const names = (symbols) => symbols.map(({ name }) => name).sort();

  return Object.fromEntries(
    entries.map(([subpath, file]) => {
      const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
      return [subpath, { values: names(symbols.filter(isValue)), types: names(symbols.filter((s) => !isValue(s))) }];
    }),
  );
}
