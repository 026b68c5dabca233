import { writeFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { join } from 'node:path';
import pg from 'pg';
import type { Options } from '../options.js';
import { hottest } from '../report/profile.js';
import type { Series, Target } from '../report/results.js';
import type { Place } from '../workload.js';
import { Child } from './child.js';
import { type Meter, openMeter } from './meter.js';
import type { RedisServer } from './servers.js';

/** Long enough for V8 to have compiled the hot paths, also on a slow machine. */
const WARM_UP_MS = 2500;
const SLICE_MS = 150;
const LIKE_PROCESSES = 3;

type Turn = (ms: number) => Promise<number>;
/** A list is of like processes, which share their contender's slices. */
type Turns = Record<string, Turn | readonly Turn[]>;
type Open = (setup: never) => Promise<object>;

/** A worker's methods, as its parent calls them. */
export type Remote<O extends Open, M = Awaited<ReturnType<O>>> = {
  [Name in keyof M]: M[Name] extends (...args: infer A) => infer R ? (...args: A) => Promise<Awaited<R>> : never;
} & { child: Child };

export interface Row {
  id: string;
  title: string;
  /** Records its series in `bench`, and gives what they are held to. */
  run(bench: Bench): Promise<Target[]>;
}

export interface Stage {
  options: Options;
  /** Where the bundles are. */
  directory: string;
  /** The program. */
  node24: string;
  registry: string;
  redis: RedisServer;
}

/** What one row works with. Closing it leaves the servers empty for the next. */
export class Bench {
  readonly stage: Stage;
  readonly series: Series[] = [];
  readonly database: pg.Pool;
  readonly #id: string;
  readonly #children: Child[] = [];
  readonly #profiled = new Map<string, Child>();
  readonly #schemas: string[] = [];
  readonly #meters: Meter[] = [];

  constructor(stage: Stage, id: string) {
    this.stage = stage;
    this.#id = id;
    this.database = new pg.Pool({ connectionString: stage.registry, max: 16 });
  }

  /** A count or a time, cut down under `--quick`. */
  size(full: number, quick: number): number {
    return this.stage.options.quick ? quick : full;
  }

  /** A registry and a key prefix that nothing else uses. */
  place(): Place {
    const schema = `bench_${this.#schemas.length}`;
    this.#schemas.push(schema);
    // A quick run should work on a busy machine too.
    const patience = this.stage.options.quick ? { lease: 30_000, registryTimeout: 30_000 } : {};
    return { registry: this.stage.registry, redis: this.stage.redis.url, schema, ...patience };
  }

  async meter(): Promise<Meter> {
    const meter = await openMeter(this.stage.registry);
    this.#meters.push(meter);
    return meter;
  }

  /** Under `--profile`, a process with a `profileAs` is profiled from the end of its set-up. */
  async spawn<O extends Open>(
    file: string,
    setup: Parameters<O>[0],
    profileAs?: string,
    node?: string,
  ): Promise<Remote<O>> {
    const child = new Child(join(this.stage.directory, `${file}.js`), node);
    this.#children.push(child);
    await child.call('open', setup);
    if (this.stage.options.profile && profileAs !== undefined) {
      this.#profiled.set(profileAs, child);
      await child.call('startProfile');
    }
    const method =
      (name: string) =>
      (...args: unknown[]) =>
        child.call(name, ...args);
    return new Proxy(
      { child, then: undefined },
      {
        get: (own, name: string): unknown => (name in own ? Reflect.get(own, name) : method(name)),
      },
    ) as unknown as Remote<O>;
  }

  /** Two processes that run the same code can differ by a tenth or more, for as long as they live. */
  async several<T>(start: () => Promise<T>): Promise<T[]> {
    const started: T[] = [];
    while (started.length < this.size(LIKE_PROCESSES, 1)) started.push(await start());
    return started;
  }

  record(name: string, unit: string, ...samples: number[]): void {
    const known = this.series.find((series) => series.name === name);
    if (known) known.samples.push(...samples);
    else this.series.push({ name, unit, samples });
  }

  /** Warms each up, then gives each a turn of `ms` in every round. Who goes first rotates. */
  inTurn(unit: string, ms: number, turns: Turns): Promise<void> {
    return this.#alternate(unit, this.size(ms, 100), 1, turns);
  }

  /**
   * As `inTurn`, for steady work that leaves nothing behind. The turns of a round are cut into slices that alternate,
   * so that a host whose speed drifts is the same to all.
   */
  inSlices(unit: string, ms: number, turns: Turns): Promise<void> {
    const slices = this.size(Math.ceil(ms / SLICE_MS), 1);
    return this.#alternate(unit, this.size(ms, 100) / slices, slices, turns);
  }

  async #alternate(unit: string, ms: number, slices: number, turns: Turns): Promise<void> {
    const entries = Object.entries(turns).map(([name, turn]) => [name, [turn].flat()] as const);
    for (const [name, alike] of entries) {
      for (const turn of alike) await turn(this.size(WARM_UP_MS, 100));
      this.record(name, unit);
    }
    for (let round = 0; round < this.stage.options.rounds; round++) {
      const means = entries.map(() => 0);
      for (let slice = 0; slice < slices; slice++) {
        for (const offset of entries.keys()) {
          const index = (offset + round + slice) % entries.length;
          const alike = entries[index]![1];
          means[index]! += (await alike[(round * slices + slice) % alike.length]!(ms)) / slices;
        }
      }
      for (const [index, [name]] of entries.entries()) this.record(name, unit, means[index]!);
    }
  }

  /** The first value that a query gives. */
  async number(text: string, values: unknown[] = []): Promise<number> {
    return Number((await this.database.query({ text, values, rowMode: 'array' })).rows[0]![0]);
  }

  /** Ends every process so far. */
  async stopWorkers(): Promise<void> {
    for (const [name, child] of this.#profiled) {
      const profile = (await child.call('stopProfile').catch(() => undefined)) as Profiler.Profile | undefined;
      if (profile === undefined) continue;
      const file = join(this.stage.options.out, `${this.#id}-${name.replace(/\W+/g, '-')}.cpuprofile`);
      writeFileSync(file, JSON.stringify(profile));
      console.log(`\n${file}\n${hottest(profile)}`);
    }
    this.#profiled.clear();
    await Promise.all(this.#children.splice(0).map((child) => child.stop()));
  }

  async close(): Promise<void> {
    await this.stopWorkers();
    await Promise.all(this.#meters.map((meter) => meter.dispose()));
    for (const schema of this.#schemas) await this.database.query(`drop schema if exists ${schema} cascade`);
    await this.database.query('checkpoint');
    await this.database.end();
    await this.stage.redis.call('flushall');
  }
}
