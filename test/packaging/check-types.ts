import ts from 'typescript';
import { compilerHost } from '../../scripts/lib/compiler-host.js';

/**
 * The type errors of a project, and of keytracker's declarations. `tsc` can check those only along with every other
 * library's, which takes several times as long.
 */
export function checkTypes(directory: string, config: object): string {
  const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, directory);
  const host = compilerHost(options);
  host.getCurrentDirectory = () => directory;
  const program = ts.createProgram(fileNames, options, host);
  const ours = program.getSourceFiles().filter(({ fileName }) => !/\/node_modules\/(?!keytracker\/)/.test(fileName));
  const problems = [
    ...errors,
    ...program.getOptionsDiagnostics(),
    ...ours.flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]),
  ];
  return ts.formatDiagnostics(problems, host);
}
