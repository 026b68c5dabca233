import { startRegistry } from 'keytracker/testing';
import { AppProcess } from './app-process.js';
import { createDatabase, DATABASE_NAME } from './branches/database.js';
import { curlLines } from './story/curl-lines.js';
import { playStory } from './story/play.js';

const args = process.argv.slice(2);
const unknown = args.find((arg) => arg !== '--once');
if (unknown !== undefined) {
  console.error(`Unknown option ${JSON.stringify(unknown)}. Usage: npm start [-- --once]`);
  process.exit(2);
}
const once = args.includes('--once');

// The handlers stay, because under npm one Ctrl-C arrives twice.
const interruption = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => interruption.abort());
const interrupted = new Promise<void>((resolve) => interruption.signal.addEventListener('abort', () => resolve()));

const registry = await startRegistry();
console.log(`registry  ${registry.url}`);
const database = Object.assign(new URL(registry.url), { pathname: DATABASE_NAME }).href;
const apps: AppProcess[] = [];

async function launch(name: string, env: Record<string, string> = {}): Promise<string> {
  interruption.signal.throwIfAborted();
  const app = new AppProcess(name, { KEYTRACKER_URL: registry.url, DATABASE_URL: database, ...env });
  apps.push(app);
  const url = await app.url;
  console.log(`${name.padEnd(8)}  ${url}  (process ${app.pid})`);
  return url;
}

try {
  await createDatabase(registry.url, database);
  const accounts = await launch('accounts');
  const library = await launch('library', { ACCOUNTS_URL: accounts });
  const held = await playStory({ accounts, library, database }, interruption.signal);
  process.exitCode = held ? 0 : 1;

  if (!once) {
    console.log('\nThe console shows what the story left behind. Its link signs you in:');
    await launch('console');
    console.log(curlLines({ accounts, library }));
    const ending = await Promise.race([interrupted, ...apps.map((app) => app.ended)]);
    if (ending) throw new Error(ending);
  }
} catch (error) {
  if (!interruption.signal.aborted) console.error(`The demo stopped: ${(error as Error).message}`);
  process.exitCode = interruption.signal.aborted ? 130 : 1;
} finally {
  await Promise.all(apps.map((app) => app.stop()));
  await registry.stop();
}
