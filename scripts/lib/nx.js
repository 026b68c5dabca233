import { runTool } from './workspace.js';

/** Runs Nx with each task's output printed as it comes, and returns its exit code. */
export function nx(args) {
  // Left alone, Nx forces colours on its tasks even where the output is a log file.
  const colours = process.stdout.isTTY ? {} : { FORCE_COLOR: '0' };
  const env = {
    ...colours,
    ...process.env,
    NX_DEFAULT_OUTPUT_STYLE: 'stream-without-prefixes',
    NX_INTERACTIVE: 'false',
  };
  return runTool('nx', 'nx', args, { env, stdio: ['ignore', 'inherit', 'inherit'] });
}
