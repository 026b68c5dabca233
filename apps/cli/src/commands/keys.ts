import type { AppKey, KeyPage, PageQuery } from '@keytracker/operations';
import { type Command, Option } from 'commander';
import { UsageError } from '../failures.js';
import { collect, examples, single, wholeNumber } from '../input/options.js';
import { plural, table } from '../output/format.js';
import type { Session } from '../session.js';

const PAGE = 1000;

export interface SubjectOptions {
  keys?: string[];
  unlisted?: true;
}

interface Options extends SubjectOptions {
  app?: string;
  limit: number;
  all?: true;
  cursor?: string;
}

/** Declares what `keys` and `invalidate` both take: a tracker with its arguments, or key patterns. */
export function withSubject(command: Command): Command {
  return command
    .argument('[tracker]', "a tracker's name, or a whole id such as 'User(42)'")
    .argument('[args...]', "the tracker's arguments")
    .option('--keys <pattern>', "a key pattern instead of a tracker, in quotes (repeatable; '!' excludes)", collect)
    .option('--unlisted', 'accept a tracker that no app has published')
    .hook('preAction', () => {
      const byPattern = command.opts<SubjectOptions>().keys !== undefined;
      if (byPattern === command.args.length > 0) {
        const hint = byPattern ? ', not both. Quote a pattern, or the shell expands it' : '';
        throw new UsageError(`Name a tracker or --keys${hint}`);
      }
    });
}

export function addKeys(program: Command, session: Session): void {
  withSubject(program.command('keys'))
    .description('list the live keys of a tracker, or those that match a pattern, across apps')
    .option('--app <name>', 'only the keys of this app', single)
    .option('--limit <n>', 'how many keys to list', wholeNumber(1, 10_000_000), PAGE)
    .addOption(new Option('--all', 'list every key').conflicts('limit'))
    .option('--cursor <next>', 'go on where an earlier listing stopped')
    .addHelpText('after', examples('keys User 42', "keys --keys '/books/*' --app books --all"))
    .action(async (tracker: string, args: string[], options: Options) => {
      const { operations } = session;
      const { keys: patterns, unlisted, app } = options;
      await list(session, options, (page) =>
        patterns
          ? operations.searchKeys({ patterns, app, ...page })
          : operations.keys({ tracker, args, unlisted, app, ...page }),
      );
    });
}

async function list(session: Session, options: Options, read: (page: PageQuery) => Promise<KeyPage>): Promise<void> {
  const { terminal } = session;
  const { json } = session.options;
  const limit = options.all ? Infinity : options.limit;
  const keys: AppKey[] = [];
  let listed = 0;
  let page: KeyPage | undefined;
  do {
    page = await read({ limit: Math.min(PAGE, limit - listed), cursor: page?.next ?? options.cursor });
    listed += page.keys.length;
    if (json) keys.push(...page.keys);
    else terminal.print(table(page.keys.map(({ app, key }) => [app, key])));
    if (page.next !== null && listed < limit) terminal.progress(`${plural(listed, 'key')} so far`);
    await terminal.flush();
  } while (page.next !== null && listed < limit && !terminal.closed.aborted);

  if (json) return terminal.json({ ...page, keys });
  if (terminal.closed.aborted) return;
  if (page.next !== null) terminal.warn(`Stopped at ${plural(listed, 'key')}. Add --all, or --cursor ${page.next}`);
  else if (listed === 0) terminal.warn('No live keys.');
}
