// Runs `keytracker console` for the demo's launcher: it passes the link on, and ends the command when the launcher ends.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const manifest = new URL(import.meta.resolve('keytracker/package.json'));
const { bin } = JSON.parse(readFileSync(manifest, 'utf8')) as { bin: { keytracker: string } };

const command = spawn(process.execPath, [fileURLToPath(new URL(bin.keytracker, manifest)), 'console', '--port', '0'], {
  // Only a generated token is put in the link.
  env: { ...process.env, KEYTRACKER_CONSOLE_TOKEN: undefined },
  stdio: ['ignore', 'pipe', 'inherit'],
});
for (const event of ['SIGTERM', 'disconnect']) process.on(event, () => command.kill());
if (process.connected === false) command.kill();
command.on('exit', (code) => process.exit(code ?? 1));

createInterface(command.stdout).on('line', (line) => {
  const link = /http:\S+/.exec(line)?.[0];
  if (link && process.connected) process.send?.(link);
});
