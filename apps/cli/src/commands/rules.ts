import { basename } from 'node:path';
import { describe } from '@keytracker/core';
import { OperationError, type RuleSetEntry } from '@keytracker/operations';
import { InvalidRulesError } from '@keytracker/rules';
import type { Command } from 'commander';
import { UsageError } from '../failures.js';
import { examples, wholeNumber } from '../input/options.js';
import { loadRuleFiles, readRuleFiles } from '../input/rule-files.js';
import { plural, table, time } from '../output/format.js';
import type { Session } from '../session.js';
import { addRulesTest } from './rules-test.js';

const GLOBS = 'YAML or JSON files, or directories of them';

export function addRules(program: Command, session: Session): void {
  const rules = program
    .command('rules')
    .description('check, test, apply and list the rules on change requests')
    .addHelpText('after', examples("rules check 'rules/*.yaml'"));
  rules
    .command('check')
    .description('check rule files; with a registry, also the trackers that they name')
    .argument('<globs...>', GLOBS)
    .addHelpText('after', examples("rules check 'rules/*.yaml'"))
    .action((globs: string[]) => check(session, globs));
  addRulesTest(rules, session);
  rules
    .command('apply')
    .description('put each file in force as the rule set of its name; none, if any is invalid')
    .argument('<globs...>', GLOBS)
    .option('--name <name>', "the set's name, for one file (default: the file's, without its extensions)")
    .option('--if-version <n>', 'fail unless the set is at this version; 0 for a new one', wholeNumber(0, 2 ** 31 - 1))
    .addHelpText('after', examples("rules apply 'rules/*.yaml'"))
    .action((globs: string[], options: ApplyOptions) => apply(session, globs, options));
  rules
    .command('list')
    .description("list the sets in force, or one set's versions and its text")
    .argument('[name]', 'a rule set')
    .addHelpText('after', examples('rules list', 'rules list auction'))
    .action((name: string | undefined) => list(session, name));
  rules
    .command('remove')
    .description('take a set out of force, with its earlier versions')
    .argument('<name>', 'a rule set')
    .addHelpText('after', examples('rules remove auction'))
    .action(async (name: string) => {
      await session.operations.removeRules(name);
      session.show({ removed: name }, () => [`Removed ${name}.`]);
    });
}

async function check(session: Session, globs: readonly string[]): Promise<void> {
  const files = [];
  for (const { file, set, problems } of await readRuleFiles(globs)) {
    const valid = problems.length === 0;
    const warnings =
      set && valid && session.hasRegistry ? (await session.operations.checkRules(set.text!)).warnings : [];
    files.push({ file, valid, rules: set?.rules.map(({ name }) => name) ?? [], problems, warnings });
  }
  session.failed = files.some(({ valid }) => !valid);
  session.show({ ok: !session.failed, files }, (result) =>
    result.files.flatMap(({ file, valid, rules, problems, warnings }) =>
      valid
        ? [`${file}: ${plural(rules.length, 'rule')}, valid`, ...warningLines(warnings)]
        : new InvalidRulesError(problems).message.split('\n'),
    ),
  );
}

interface ApplyOptions {
  name?: string;
  ifVersion?: number;
}

async function apply(session: Session, globs: readonly string[], { name, ifVersion }: ApplyOptions): Promise<void> {
  const { operations, terminal } = session;
  const files = await loadRuleFiles(globs);
  if (files.length > 1 && (name ?? ifVersion) !== undefined) {
    throw new UsageError(`--name and --if-version are for one file, and ${files.length} match`);
  }
  const names = files.map(({ file }) => name ?? basename(file).replace(/(?<=.)(\.rules)?\.(ya?ml|json)$/i, ''));
  const twice = names.find((item, index) => names.indexOf(item) < index);
  if (twice !== undefined) throw new UsageError(`Two files would both be the set ${describe(twice)}`);
  const sets = [];
  for (const [index, { file, set }] of files.entries()) {
    terminal.progress(`Applying ${file}`);
    const applied = await operations.applyRules(names[index]!, set.text!, { ifVersion });
    sets.push({ name: names[index]!, file, ...applied });
    // At once, so that a failure on a later file does not hide what is in force already.
    const outcome = `${applied.changed ? 'now at' : 'unchanged at'} version ${applied.version}`;
    if (!session.options.json) terminal.print([`${names[index]}: ${outcome}`, ...warningLines(applied.warnings)]);
  }
  session.show({ sets }, () => []);
}

async function list(session: Session, name: string | undefined): Promise<void> {
  const sets = await (name === undefined ? session.operations.ruleSets() : session.operations.ruleVersions(name));
  if (name !== undefined && sets.length === 0) {
    throw new OperationError('not-found', `No rule set is named ${describe(name)}`);
  }
  session.show({ sets }, () => {
    if (sets.length === 0) return ['No rule set is in force.'];
    const text = name === undefined ? [] : ['', ...sets[0]!.text.trimEnd().split(/\r?\n/)];
    return [...table([['NAME', 'VERSION', 'RULES', 'APPS', 'APPLIED', 'BY'], ...sets.map(setRow)]), ...text];
  });
}

function setRow({ name, version, rules, apps, appliedAt, appliedBy }: RuleSetEntry): string[] {
  return [
    name,
    String(version),
    String(rules.length),
    apps === '*' ? 'all' : apps.join(', '),
    time(appliedAt),
    appliedBy,
  ];
}

function warningLines(warnings: readonly string[]): string[] {
  return warnings.map((warning) => `  warning: ${warning}`);
}
