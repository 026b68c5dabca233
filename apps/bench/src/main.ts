import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { type Options, parseOptions, USAGE } from './options.js';
import { chart } from './report/chart.js';
import { measuresFile, targetsFile } from './report/data-files.js';
import { describeEnvironment } from './report/environment.js';
import type { Results, RowResult } from './report/results.js';
import { details, summary, withResults } from './report/tables.js';
import { ROWS } from './rows/index.js';
import { Bench, type Row, type Stage } from './run/bench.js';
import { PostgresServer, RedisServer } from './run/servers.js';
import { check, now } from './run/timing.js';

const PAGE = 'docs/internals/benchmark.md';
const IDS = ROWS.map(({ id }) => id);

type Programs = Pick<Stage, 'directory' | 'node24'>;

/** Gives the exit code: 1 where a row failed to do its work. A missed target is a result, not a failure. */
export async function main(args: string[], programs: Programs): Promise<number> {
  const options = parseOptions(args, IDS);
  if (options.help) {
    console.log(`${USAGE}\n\nRows:\n${ROWS.map(({ id, title }) => `  ${id.padEnd(12)}${title}`).join('\n')}`);
    return 0;
  }
  const results = options.from
    ? (JSON.parse(readFileSync(options.from, 'utf8')) as Results)
    : await measure(options, programs, ['npm run bench', ...(args.length > 0 ? ['--', ...args] : [])].join(' '));
  console.log(`\n${summary(results.rows)}`);
  if (options.publish) await publish(results);
  return results.rows.some(({ error }) => error !== undefined) ? 1 : 0;
}

async function measure(options: Options, programs: Programs, command: string): Promise<Results> {
  // Every connection and worker has a listener that ends it.
  process.setMaxListeners(100);
  mkdirSync(options.out, { recursive: true });
  const file = join(options.out, 'results.json');
  // The tests' server has fsync off. Each of 500 members has a listening connection.
  const [postgres, redis] = await Promise.all([
    PostgresServer.launch({ settings: { fsync: 'on', max_connections: 700 } }),
    RedisServer.launch(),
  ]);
  try {
    const stage = { options, ...programs, registry: postgres.url, redis };
    const results: Results = { command, environment: await describeEnvironment(stage), rows: [] };
    for (const [name, value] of Object.entries(results.environment)) console.log(`${name}: ${value}`);
    for (const row of ROWS.filter(({ id }) => options.only.includes(id))) {
      const result = await runRow(row, stage);
      results.rows.push(result);
      writeFileSync(file, `${JSON.stringify(results, null, 2)}\n`);
      console.log(`\n${details(result)}\n(${result.seconds} s)`);
    }
    console.log(`\nWrote ${file}`);
    return results;
  } finally {
    await Promise.all([postgres.dispose(), redis.dispose()]);
  }
}

async function runRow(row: Row, stage: Stage): Promise<RowResult> {
  const start = now();
  const bench = new Bench(stage, row.id);
  const outcome = await row.run(bench).then(
    (targets) => ({ targets }),
    (error: Error) => ({ targets: [], error: error.message }),
  );
  await bench.close();
  return {
    id: row.id,
    title: row.title,
    seconds: Math.round((now() - start) / 1000),
    series: bench.series,
    ...outcome,
  };
}

async function publish(results: Results): Promise<void> {
  const lacking = IDS.filter((id) => !results.rows.some((row) => row.id === id && row.error === undefined));
  check(lacking.length === 0, `Nothing was published, because these rows failed or are missing: ${lacking.join(', ')}`);
  check(!/--quick|--profile/.test(results.command), 'Results from --quick or --profile are not published');
  const page = withResults(readFileSync(PAGE, 'utf8'), results);
  writeFileSync(PAGE, await format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE }));
  writeFileSync('docs/images/benchmark.svg', chart(results.rows));
  writeFileSync('docs/internals/benchmark-measures.csv', measuresFile(results.rows));
  writeFileSync('docs/internals/benchmark-targets.csv', targetsFile(results.rows));
  console.log(`\nWrote ${PAGE}, its chart and its data files`);
}
