import { describe } from '@keytracker/core';
import { type RuleOutcome, type RuleRequest, type RuleTestOutcome, runRules } from '@keytracker/operations';
import { lineOf } from '@keytracker/rules';
import type { Command } from 'commander';
import { UsageError } from '../failures.js';
import { collect, examples, single } from '../input/options.js';
import { loadRuleFiles } from '../input/rule-files.js';
import type { Session } from '../session.js';

interface Options {
  request: string[];
  header?: string[];
  body?: string;
  ip?: string;
  app?: string;
}

export function addRulesTest(rules: Command, session: Session): void {
  rules
    .command('test')
    .description('show which rules a request would fire, and on what; it changes nothing')
    .argument('[globs...]', 'rule files, which need no registry (default: the sets in force)')
    .requiredOption('-r, --request <request>', "such as 'POST /bids?item=7' (repeatable, for a sequence)", collect)
    .option('-H, --header <header>', "such as 'Cookie: region=one' (repeatable)", collect)
    .option('--body <json>', 'the parsed body', single)
    .option('--ip <address>', "the client's address", single)
    .option('--app <name>', 'the app that receives it', single)
    .addHelpText('after', examples("rules test 'rules/*.yaml' --request 'POST /bidItem?ItemNo=7'"))
    .action(async (globs: string[], options: Options) => {
      const shared = { ip: options.ip, headers: toHeaders(options.header ?? []), body: toBody(options.body) };
      const test = { requests: options.request.map((line) => ({ ...toRequest(line), ...shared })), app: options.app };
      const files = globs.length === 0 ? undefined : await loadRuleFiles(globs);
      const slips = files?.flatMap(({ problems }) => problems) ?? [];
      session.terminal.warn(...slips.map((slip) => `warning: ${lineOf(slip)}`));
      const outcomes = files
        ? runRules(
            files.map(({ file, set }) => ({ name: file, set })),
            test,
          )
        : await session.operations.testRules(test);
      session.show({ outcomes }, () =>
        options.request.flatMap((line, index) => {
          const own = outcomes.filter(({ request }) => request === index);
          return [line, ...(own.length === 0 ? ['  No rule matches.'] : own.flatMap(renderOutcome))];
        }),
      );
    });
}

function toRequest(line: string): RuleRequest {
  const [, method = 'GET', url] = /^\s*(?:([a-z-]+)\s+)?(\/\S*)\s*$/i.exec(line) ?? [];
  if (url === undefined) throw new UsageError(`--request must be like 'POST /bids?item=7'; got ${describe(line)}`);
  return { method: method.toUpperCase(), url };
}

function toHeaders(lines: readonly string[]): RuleRequest['headers'] {
  const headers = new Map<string, string>();
  for (const line of lines) {
    const [, given, value = ''] = /^([\w-]+):(.*)$/s.exec(line) ?? [];
    if (given === undefined) throw new UsageError(`--header must be like 'Name: value'; got ${describe(line)}`);
    const name = given.toLowerCase();
    // As Node joins them.
    const earlier = headers.has(name) ? headers.get(name) + (name === 'cookie' ? '; ' : ', ') : '';
    headers.set(name, earlier + value.trim());
  }
  return Object.fromEntries(headers);
}

function toBody(text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch {
    throw new UsageError(`--body must be JSON; got ${describe(text)}`);
  }
}

function renderOutcome({ set, rule, fires, steps, targets, problems }: RuleTestOutcome): string[] {
  const verdict = fires ? 'fires' : `matches step ${steps?.join(', ')}, and does not fire`;
  return [
    `  ${rule} (${set}) ${verdict}`,
    ...(fires ? targets.map((target) => `    ${describeTarget(target)}`) : []),
    ...problems.map((problem) => `    note: ${problem}`),
  ];
}

function describeTarget(target: RuleOutcome['targets'][number]): string {
  return Object.entries(target)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name} ${typeof value === 'string' ? value : JSON.stringify(value)}`)
    .join(', ');
}
