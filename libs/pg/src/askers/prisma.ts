import type { Hazard } from '@keytracker/core';
import { type Asker, Batch, currentAsker, currentJob, type Job, record, runInJob, unsafeReading } from './asker.js';

/** Where Prisma looks, at each call, for the helper of a tracing library: under its major version, then under the first. */
const GLOBALS = ['', 'V6_', 'V7_', 'V8_', 'V9_'].map((version) => `${version}PRISMA_INSTRUMENTATION`);

interface Helper {
  getActiveContext(): unknown;
  runInChildSpan(span: string | { name: string }, work: (...args: unknown[]) => unknown): unknown;
}

type Instrumentation = { helper?: Helper } | undefined;

/** What Prisma does where nothing traces it. */
const NO_TRACING = {
  isEnabled: (): boolean => false,
  getTraceParent: (): string => '00-10-10-00',
  dispatchEngineSpans: (_spans: unknown, logs?: unknown[], emit?: (log: unknown) => void): void =>
    logs?.forEach((log) => emit?.(log)),
  getActiveContext: (): undefined => undefined,
  runInChildSpan: (_span: unknown, work: () => unknown): unknown => work(),
};

const UNSEEN: Hazard = {
  advice:
    'A value was not cached, because Prisma answered a query without a pg connection that could be followed. ' +
    'Give the client the adapter of @prisma/adapter-pg, with no Rust engine',
};

class Operation implements Job {
  batch: Batch | undefined;
  readonly caller: Asker = currentAsker();
}

/**
 * Prisma gathers the calls of one tick and runs them all in the context of the first. Its tracing hook is the only
 * place where each call shows in its own context, so this stands in front of whatever else is installed there.
 */
export class PrismaBatches {
  /** What others have put in each global, with our getter for it. */
  readonly #globals = new Map<string, { theirs: Instrumentation; get(): Instrumentation }>();
  #gathering: Batch | undefined;
  #ticksAhead = 0;

  /** Cheap to repeat. A tracing library deletes the globals when it is turned off. */
  install(): void {
    if (this.#globals.size > 0 && GLOBALS[0]! in globalThis) return;
    for (const name of GLOBALS) if (!this.#holds(name)) this.#take(name);
  }

  uninstall(): void {
    for (const [name, { theirs }] of this.#globals) {
      if (!this.#holds(name)) continue;
      Reflect.deleteProperty(globalThis, name);
      if (theirs !== undefined) Reflect.set(globalThis, name, theirs);
    }
    this.#globals.clear();
  }

  #holds(name: string): boolean {
    const get = this.#globals.get(name)?.get;
    return get !== undefined && Object.getOwnPropertyDescriptor(globalThis, name)?.get === get;
  }

  #take(name: string): void {
    let ours: Instrumentation;
    const slot = { theirs: undefined as Instrumentation, get: () => ours };
    const set = (theirs: Instrumentation): void => {
      slot.theirs = theirs;
      const helper = theirs?.helper ?? (name === GLOBALS[0] ? NO_TRACING : undefined);
      ours = helper === undefined ? theirs : { ...theirs, helper: this.#inFrontOf(helper) };
    };
    set(Reflect.get(globalThis, name) as Instrumentation);
    this.#globals.set(name, slot);
    Object.defineProperty(globalThis, name, { configurable: true, get: slot.get, set });
  }

  #inFrontOf(helper: Helper): Helper {
    const ours: Helper = {
      // An operation asks for this in the very step in which it hands its query to the batcher.
      getActiveContext: () => {
        const job = currentJob();
        if (job instanceof Operation) this.#gather(job);
        return helper.getActiveContext();
      },
      runInChildSpan: (span, work) =>
        helper.runInChildSpan(
          span,
          typeof span === 'object' && span.name === 'operation' ? (...args) => operate(() => work(...args)) : work,
        ),
    };
    return new Proxy(helper, {
      get(_, name) {
        const member: unknown = Reflect.get(Object.hasOwn(ours, name) ? ours : helper, name);
        return typeof member === 'function' ? member.bind(helper) : member;
      },
    });
  }

  /** Each tick here is queued just ahead of Prisma's own, if it queues one, so no batch of its spans two of ours. */
  #gather(operation: Operation): void {
    const earlier = operation.batch;
    operation.batch = this.#gathering ??= new Batch();
    // An extension has made a further call, while statements for the first may still run in this context.
    if (earlier !== undefined) operation.batch.join({ frame: undefined, job: { batch: earlier } });
    operation.batch.join(operation.caller);
    this.#ticksAhead++;
    process.nextTick(() => {
      if (--this.#ticksAhead === 0) this.#gathering = undefined;
    });
  }
}

async function operate(work: () => unknown): Promise<unknown> {
  const operation = new Operation();
  const result = await runInJob(operation, work);
  if (operation.batch?.reachedPg === false) record(operation.caller, unsafeReading(UNSEEN));
  return result;
}
