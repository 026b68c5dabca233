import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from 'ioredis';
import {
  ClosedError,
  ConfigurationError,
  DeliveryTimeoutError,
  type KeyTracker,
  type KeyTrackerOptions,
  memoryStore,
  RegistryUnavailableError,
} from 'keytracker';
import { redisStore } from 'keytracker/redis';
import { Recorder } from '../history/recorder.js';
import { Origin } from '../origin.js';
import type { Assignment, Command } from '../protocol.js';
import { Random, range } from '../random.js';
import { CLIENT_READ_WAYS, CLIENT_WRITE_WAYS } from '../workload.js';
import { Context } from './context.js';
import { NewNames } from './new-names.js';
import { LINK_QUEUE_SIZE, overflowLinks, overflowWindow, scheduleMany, WINDOW_SIZE } from './overflows.js';
import { type Lane, Reader } from './reader.js';
import { request } from './reads.js';
import { skewWallClock } from './wall-clock.js';
import { write } from './writes.js';

const WRITERS = 2;
const REPORT_EVERY_MS = 25;

const assignment = JSON.parse(process.argv[2]!) as Assignment;
const recorder = new Recorder(assignment.historyDirectory, assignment.process);

function clientOptions({ role, registryUrl, originUrl, redisUrl, cluster }: Assignment): KeyTrackerOptions {
  // The release cannot find a Cluster from one node's URL.
  const redis = (): string | Cluster =>
    cluster && process.env.CHECKS_RELEASE ? new Cluster([redisUrl]).on('error', () => {}) : redisUrl;
  return {
    app: role.app,
    lease: role.lease,
    registry: registryUrl,
    outbox: originUrl,
    stores: role.tiers.map((tier) =>
      tier === 'redis' ? redisStore(redis()) : memoryStore({ frozen: role.app === 'admin' }),
    ),
    registryTimeout: '1500ms',
    windowSize: WINDOW_SIZE,
    linkQueueSize: LINK_QUEUE_SIZE,
    logger: false,
  };
}

/** What a process opens its client in, and the reads and writes that come with that. */
export type Host = (
  assignment: Assignment,
  options: KeyTrackerOptions,
  makeContext: (cache: KeyTracker) => Context,
) => Promise<{ context: Context; lanes: readonly Lane[]; writes: readonly Write[] }>;

type Write = () => Promise<unknown>;

/** The whole life of a process. */
export async function work(host: Host): Promise<void> {
  process.on('exit', () => recorder.flush()).on('disconnect', () => process.exit(1));
  // The client says goodbye at this signal, and cannot know that the app will live on.
  process.on('SIGHUP', () => {});
  skewWallClock(assignment.skewMs);
  const random = new Random(assignment.seed, assignment.process);
  const origin = new Origin(assignment.originUrl);
  const makeContext = (cache: KeyTracker): Context => new Context(assignment.role, cache, origin, recorder, random);
  const { context, lanes, writes } = await host(assignment, clientOptions(assignment), makeContext);
  const newNames = new NewNames(context);
  const reader = new Reader(context, [
    {
      ways: CLIENT_READ_WAYS,
      request: (slot) => request(context, slot),
      requestsARound: 10,
      mostAtOnce: 24,
      scanned: true,
    },
    newNames,
    ...lanes,
  ]);

  function isRefusedWrite(error: unknown): boolean {
    // A handle finds no client once the only one is closed.
    const closed = context.closing && (error instanceof ClosedError || error instanceof ConfigurationError);
    return closed || error instanceof RegistryUnavailableError || error instanceof DeliveryTimeoutError;
  }

  // The writers take the ways from one deck, so that each has its turn early.
  const ways = [...CLIENT_WRITE_WAYS.map((way) => () => write(context, way)), ...writes];
  let deck: Write[] = [];
  async function keepWriting(): Promise<never> {
    for (; ; await sleep(random.between(0, 800))) {
      if (deck.length === 0) deck = random.shuffled(ways);
      await context.attempt(deck.pop()!(), isRefusedWrite);
    }
  }

  async function keepWritingNewNames(): Promise<never> {
    for (;;) await context.attempt(newNames.write(), isRefusedWrite);
  }

  async function obey(command: Command): Promise<void> {
    if (command.type === 'skew') skewWallClock(command.ms);
    if (command.type === 'overflow-links') await overflowLinks(context);
    if (command.type === 'overflow-window') {
      while (!(await context.attempt(overflowWindow(context), isRefusedWrite))) await sleep(100);
    }
    if (command.type === 'large-schedule') {
      while (!(await context.attempt(scheduleMany(context), isRefusedWrite))) await sleep(100);
    }
    if (command.type === 'exit') process.exit(0);
    if (command.type === 'block') {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, command.ms);
      // In the same turn of the event loop, before any timer or socket can tell the client what it has missed.
      await reader.scan();
    }
    if (command.type === 'close') {
      context.closing = true;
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
  await Promise.all([reader.keepReading(assignment.pace), keepWritingNewNames(), ...range(WRITERS).map(keepWriting)]);
}
