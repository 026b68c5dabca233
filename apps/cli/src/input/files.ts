import { statSync } from 'node:fs';
import { normalize, resolve } from 'node:path';
import { describe } from '@keytracker/core';
import { OperationError } from '@keytracker/operations';

/**
 * The files that the globs name, each once. A directory stands for the files in it with one of the `extensions`.
 * A glob that finds nothing is an error, or a check in CI would pass on a misspelled path.
 */
export async function findFiles(globs: readonly string[], extensions: string[]): Promise<string[]> {
  const { convertPathToPattern, globby } = await import('globby');
  const exclusions = globs.filter((glob) => glob.startsWith('!'));
  const expandDirectories = { extensions: extensions.map(inAnyCase) };
  const files = new Map<string, string>();
  for (const glob of globs.filter((item) => !exclusions.includes(item))) {
    // The shell may have expanded it already, to a name with brackets in it.
    const pattern =
      glob !== '' && statSync(glob, { throwIfNoEntry: false })?.isFile()
        ? convertPathToPattern(glob)
        : withAnyCase(glob);
    const ignore = glob.includes('node_modules') ? [] : ['**/node_modules/**'];
    const found =
      glob === '' ? [] : await globby([pattern, ...exclusions.map(withAnyCase)], { ignore, expandDirectories });
    if (found.length === 0) throw new OperationError('not-found', `No file matches ${describe(glob)}`);
    for (const file of found.sort()) files.set(resolve(file), normalize(file));
  }
  if (files.size === 0) throw new OperationError('not-found', 'The globs only exclude files');
  return [...files.values()];
}

/** Windows saves `B.YAML`, and `*.yaml` means that too. */
function withAnyCase(glob: string): string {
  return glob.replace(/(?<=\*[^/]*\.)(?:[a-z]+|\{[a-z,]+\})$/i, inAnyCase);
}

function inAnyCase(extension: string): string {
  return extension.replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
}
