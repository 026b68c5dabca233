import { posix } from 'node:path';
import ts from 'typescript';

/**
 * Points each name that a declaration file takes from another lib at the file that declares it. Through a lib's index,
 * users would load all of that lib's inner types, and need `@types/pg` to compile.
 *
 * `locate(module, name)` returns the `specifier` and the `name` to use instead, or nothing to leave the import alone.
 */
export function bypassIndexes(text, locate) {
  const source = ts.createSourceFile('file.d.ts', text, ts.ScriptTarget.Latest, true);
  return source.statements.reduceRight((result, statement) => {
    const clause = ts.isImportDeclaration(statement) ? statement.importClause : statement;
    const elements = (clause?.namedBindings ?? clause?.exportClause)?.elements;
    if (!statement.moduleSpecifier || !elements) return result;

    const lines = elements.map(({ name, propertyName = name, isTypeOnly }) => {
      const place = locate(statement.moduleSpecifier.text, propertyName.text);
      if (!place) return undefined;
      const keyword = `${clause === statement ? 'export' : 'import'}${isTypeOnly || clause.isTypeOnly ? ' type' : ''}`;
      const binding = place.name === name.text ? name.text : `${place.name} as ${name.text}`;
      return `${keyword} { ${binding} } from '${place.specifier}';`;
    });
    if (lines.includes(undefined)) return result;
    return result.slice(0, statement.getStart()) + lines.join('\n') + result.slice(statement.end);
  }, text);
}

/** Of a map from paths to declaration files, those that the `roots` import, to any depth. */
export function reachable(declarations, roots) {
  const paths = new Set(roots);
  for (const path of paths) {
    for (const { fileName } of ts.preProcessFile(declarations.get(path)).importedFiles) {
      if (fileName.startsWith('.')) paths.add(posix.join(posix.dirname(path), fileName).replace(/\.js$/, '.d.ts'));
    }
  }
  return new Map([...paths].map((path) => [path, declarations.get(path)]));
}
