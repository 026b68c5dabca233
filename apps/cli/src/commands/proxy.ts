import { once } from 'node:events';
import { attempt, describe, messageOf, type Store, toMilliseconds, toName } from '@keytracker/core';
import { OperationError } from '@keytracker/operations';
import { startProxy } from '@keytracker/proxy';
import type { Rule } from '@keytracker/rules';
import { type Command, Option } from 'commander';
import { createKeyTracker, memoryStore } from 'keytracker';
import { UsageError } from '../failures.js';
import { findFiles } from '../input/files.js';
import { collect, examples, single, wholeNumber } from '../input/options.js';
import { loadRuleFiles } from '../input/rule-files.js';
import { loadTrackers } from '../input/tracker-files.js';
import type { Session } from '../session.js';

/** Ten of these must fit a timer. */
const LONGEST_TIMEOUT_MS = 86_400_000;

interface Flags {
  app: string;
  origin: string;
  host?: string;
  port: number;
  redis?: string;
  rules?: string[];
  trackers?: string[];
  ttl?: string;
  originTimeout: string;
}

export function addProxy(program: Command, session: Session): void {
  program
    .command('proxy')
    .summary('cache the responses of a service in any language')
    .description('Cache the responses of a service in any language, as a reverse proxy in front of it, until Ctrl-C.')
    .requiredOption('--app <name>', 'the app that its entries belong to', single)
    .requiredOption('--origin <url>', 'the one server that it forwards to', single)
    .option('--port <n>', 'the port to listen on; 0 takes a free one', wholeNumber(0, 65_535), 8080)
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)', single)
    .addOption(
      new Option('--redis <url>', 'also keep responses in Redis, for all proxies of the app').env(
        'KEYTRACKER_REDIS_URL',
      ),
    )
    .option('--rules <glob>', "rule files, besides the registry's sets (repeatable)", collect)
    .option('--trackers <glob>', 'modules that export the shared trackers (repeatable)', collect)
    .option('--ttl <duration>', 'the lifetime of responses that name none, such as 5m (default: none)', single)
    .option('--origin-timeout <duration>', 'how long the origin may be silent', '30s')
    .addHelpText(
      'after',
      examples(
        'proxy --app catalog --origin http://127.0.0.1:8000 --port 8080',
        'proxy --app catalog --origin http://127.0.0.1:8000 --ttl 5m --rules catalog.yaml --trackers trackers.js',
      ),
    )
    .action((flags: Flags) => serve(session, flags, program.getOptionValueSource('timeout') === 'cli'));
}

async function serve(session: Session, flags: Flags, hasTimeout: boolean): Promise<void> {
  const { host, port } = flags;
  const app = toName(flags.app, '--app');
  const origin = toOrigin(flags.origin);
  const ttl = flags.ttl === undefined ? 0 : toMilliseconds(flags.ttl, '--ttl');
  const timeout = Math.min(toMilliseconds(flags.originTimeout, '--origin-timeout'), LONGEST_TIMEOUT_MS);
  // As from a variable that is not set. Node would take it for every address.
  if (host?.trim() === '') throw new UsageError('--host is empty. For every address, write 0.0.0.0');
  if (!session.hasRegistry) throw new UsageError('No registry: pass --registry, or set KEYTRACKER_URL');
  const rules = flags.rules && (await loadRules(session, flags.rules, app));
  const trackers = flags.trackers && (await loadTrackers(await findFiles(flags.trackers, ['js', 'mjs', 'cjs'])));
  const stores = [memoryStore({ frozen: true }), ...(flags.redis ? [await openRedis(flags.redis)] : [])];

  const stop = session.onStop();
  const { registry, schema, timeout: registryTimeout } = session.options;
  const logger = { warn: (message: string) => session.terminal.warn(`warning: ${message}`) };
  const cache = await createKeyTracker({
    app,
    registry,
    schema,
    trackers,
    stores,
    logger,
    ...(hasTimeout && { registryTimeout }),
  });
  try {
    const proxy = await startProxy({ cache, origin, host, port, rules, trackers, ttl, timeout });
    session.show({ url: proxy.url, origin: origin.origin, app }, () => [
      `Proxy: ${proxy.url}, in front of ${origin.origin}`,
      'Press Ctrl-C to stop.',
    ]);
    if (!stop.aborted) await once(stop, 'abort');
    await proxy.close();
  } finally {
    await cache.close();
  }
}

function toOrigin(text: string): URL {
  const url = attempt(() => new URL(text));
  if (url !== undefined && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url;
  const got = text.includes('@') ? 'one with a user' : describe(text);
  throw new UsageError(`--origin must be a server alone, such as http://127.0.0.1:8000; got ${got}`);
}

async function loadRules(session: Session, globs: readonly string[], app: string): Promise<Rule[]> {
  const rules = new Map<string, Rule>();
  for (const { file, set } of await loadRuleFiles(globs)) {
    if (![set.apps ?? '*'].flat().some((name) => name === '*' || name === app)) {
      session.terminal.warn(`warning: ${file} is for other apps than ${app}, so its rules do not apply`);
      continue;
    }
    for (const rule of set.rules) {
      if (rules.has(rule.name))
        throw new OperationError('conflict', `${file}: another file has a rule named ${describe(rule.name)}`);
      rules.set(rule.name, rule);
    }
  }
  return [...rules.values()];
}

async function openRedis(url: string): Promise<Store> {
  const { redisStore } = await import('keytracker/redis').catch((error: unknown) => {
    throw new OperationError('configuration', `--redis needs the package ioredis: ${messageOf(error)}`);
  });
  return redisStore(url);
}
