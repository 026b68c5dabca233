// Prints the type errors of the project in this directory, and of keytracker's declarations. `tsc` can check those
// only along with every other library's, which takes several times as long.
import ts from 'typescript';

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
const host = ts.createCompilerHost(options);
const program = ts.createProgram(fileNames, options, host);
const ours = program.getSourceFiles().filter(({ fileName }) => !/\/node_modules\/(?!keytracker\/)/.test(fileName));
const problems = [
  ...errors,
  ...program.getOptionsDiagnostics(),
  ...ours.flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]),
];
process.stdout.write(ts.formatDiagnostics(problems, host));
process.exitCode = problems.length > 0 ? 1 : 0;
