import { inspectRuleFile, InvalidRulesError, type RuleProblem, type RuleSet } from '@keytracker/rules';
import { findFiles } from './files.js';

interface RuleFile {
  file: string;
  /** Left out where it is invalid. Beside a set, the problems are slips. */
  set?: RuleSet;
  problems: readonly RuleProblem[];
}

export async function readRuleFiles(globs: readonly string[]): Promise<RuleFile[]> {
  const files: RuleFile[] = [];
  for (const file of await findFiles(globs, ['yaml', 'yml', 'json'])) {
    try {
      const { set, slips } = await inspectRuleFile(file);
      files.push({ file, set, problems: slips });
    } catch (error) {
      if (!(error instanceof InvalidRulesError)) throw error;
      files.push({ file, problems: error.problems });
    }
  }
  return files;
}

/** Throws the problems of all the invalid files together. */
export async function loadRuleFiles(globs: readonly string[]): Promise<Required<RuleFile>[]> {
  const files = await readRuleFiles(globs);
  const problems = files.flatMap((file) => (file.set ? [] : file.problems));
  if (problems.length > 0) throw new InvalidRulesError(problems);
  return files.map((file) => ({ ...file, set: file.set! }));
}
