import ts from 'typescript';

const parsed = new Map();

/**
 * For a process that compiles several programs with one target. Most of that work is parsing and binding the
 * declarations of libraries, which is done once for all of them.
 */
export function compilerHost(options) {
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile;
  // As `tsc` does.
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  host.getSourceFile = (file, how, ...rest) => {
    if (!file.includes('/node_modules/') || !/\.d\.[cm]?ts$/.test(file)) return parse(file, how, ...rest);
    const key = `${how.impliedNodeFormat} ${file}`;
    if (!parsed.has(key)) parsed.set(key, parse(file, how, ...rest));
    return parsed.get(key);
  };
  return host;
}
