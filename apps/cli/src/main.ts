#!/usr/bin/env node
import { Terminal } from './output/terminal.js';
import { run } from './program.js';

const terminal = new Terminal(process.stdout, process.stderr);
const code = await run(process.argv.slice(2), terminal);
const written = await terminal.flush();
if (!written) terminal.warn('error: the output could not be written');
// A module that `check` has loaded may have left timers or sockets open.
process.exit(written ? code : 1);
