import { runTool } from './workspace.js';

/** Runs Nx with each task's output printed as it comes, and returns its exit code. */
export function nx(args) {
  const env = { ...process.env, NX_DEFAULT_OUTPUT_STYLE: 'stream-without-prefixes', NX_INTERACTIVE: 'false' };
  return runTool('nx', 'nx', args, { env, stdio: ['ignore', 'inherit', 'inherit'] });
}
