import { InvalidRulesError, loadRules, type RuleProblem, type RuleSet } from '@keytracker/rules';
import { findFiles } from './files.js';

interface RuleFile {
  file: string;
  /** Left out where it has problems. */
  set?: RuleSet;
  problems: readonly RuleProblem[];
}

export async function readRuleFiles(globs: readonly string[]): Promise<RuleFile[]> {
  const files: RuleFile[] = [];
  for (const file of await findFiles(globs, ['yaml', 'yml', 'json'])) {
    try {
      files.push({ file, set: await loadRules(file), problems: [] });
    } catch (error) {
      if (!(error instanceof InvalidRulesError)) throw error;
      files.push({ file, problems: error.problems });
    }
  }
  return files;
}

/** Throws the problems of all the files together. */
export async function loadRuleFiles(globs: readonly string[]): Promise<{ file: string; set: RuleSet }[]> {
  const files = await readRuleFiles(globs);
  const problems = files.flatMap((file) => file.problems);
  if (problems.length > 0) throw new InvalidRulesError(problems);
  return files.map(({ file, set }) => ({ file, set: set! }));
}
