import { setTimeout as sleep } from 'node:timers/promises';
import {
  ClosedError,
  ConfigurationError,
  createKeyTracker,
  DeliveryTimeoutError,
  memoryStore,
  RegistryUnavailableError,
} from 'keytracker';
import { redisStore } from 'keytracker/redis';
import { Recorder } from '../history/recorder.js';
import { Origin } from '../origin.js';
import type { Assignment, Command } from '../protocol.js';
import { Random, range } from '../random.js';
import { WRITE_WAYS, type WriteWay } from '../workload.js';
import { Context } from './context.js';
import { LINK_QUEUE_SIZE, overflowLinks, overflowWindow, WINDOW_SIZE } from './overflows.js';
import { Reader } from './reader.js';
import { skewWallClock } from './wall-clock.js';
import { write } from './writes.js';

const WRITERS = 2;
const REPORT_EVERY_MS = 25;

const assignment = JSON.parse(process.argv[2]!) as Assignment;
const recorder = new Recorder(assignment.historyDirectory, assignment.process);
let closing = false;

function connect({ role, registryUrl, originUrl, redisUrl }: Assignment): ReturnType<typeof createKeyTracker> {
  return createKeyTracker({
    app: role.app,
    lease: role.lease,
    registry: registryUrl,
    outbox: originUrl,
    stores: role.tiers.map((tier) =>
      tier === 'redis' ? redisStore(redisUrl) : memoryStore({ frozen: role.app === 'admin' }),
    ),
    registryTimeout: '1500ms',
    windowSize: WINDOW_SIZE,
    linkQueueSize: LINK_QUEUE_SIZE,
    logger: false,
  });
}

function isRefusedWrite(error: unknown): boolean {
  // A handle finds no client once the only one is closed.
  const closed = closing && (error instanceof ClosedError || error instanceof ConfigurationError);
  return closed || error instanceof RegistryUnavailableError || error instanceof DeliveryTimeoutError;
}

async function start(): Promise<void> {
  const random = new Random(assignment.seed, assignment.process);
  const origin = new Origin(assignment.originUrl);
  const context = new Context(assignment.role, await connect(assignment), origin, recorder, random);
  const reader = new Reader(context);

  let ways: WriteWay[] = [];
  async function keepWriting(): Promise<never> {
    for (; ; await sleep(random.between(0, 800))) {
      if (ways.length === 0) ways = random.shuffled(WRITE_WAYS);
      await context.attempt(write(context, ways.pop()!), isRefusedWrite);
    }
  }

  async function obey(command: Command): Promise<void> {
    if (command.type === 'skew') skewWallClock(command.ms);
    if (command.type === 'overflow-links') await overflowLinks(context);
    if (command.type === 'overflow-window') {
      while (!(await context.attempt(overflowWindow(context), isRefusedWrite))) await sleep(100);
    }
    if (command.type === 'block') {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, command.ms);
      // In the same turn of the event loop, before any timer or socket can tell the client what it has missed.
      await reader.scan();
    }
    if (command.type === 'close') {
      closing = true;
      // The readers go on, as a client that has given its lease up must serve nothing old either.
      await context.cache.close();
      await reader.scan();
      process.exit(0);
    }
    context.progress.commandsDone++;
  }

  process.on('message', (command: Command) => void obey(command));
  setInterval(() => {
    recorder.flush();
    process.send!(context.progress);
  }, REPORT_EVERY_MS);
  await Promise.all([reader.keepReading(assignment.pauseMs), ...range(WRITERS).map(keepWriting)]);
}

process.on('exit', () => recorder.flush()).on('disconnect', () => process.exit(1));
skewWallClock(assignment.skewMs);
void start();
