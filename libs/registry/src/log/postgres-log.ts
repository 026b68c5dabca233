import {
  type Appended,
  type Beat,
  type BeatRequest,
  type Commit,
  labelOf,
  type Latecomer,
  type ListenerCallbacks,
  type LogRegistry,
  type Lookup,
  type Progress,
  type Schedule,
  type Stamp,
  type Target,
  type TrackerDefinition,
} from '@keytracker/core';
import { ROUTING } from '@keytracker/migrations';
import { sql } from 'kysely';
import { compile, type Statement } from '../connection/statement.js';
import type { Listener } from '../connection/listener.js';
import { actorOf, type Member } from '../member.js';
import { WaitNotes } from '../operations/wait-notes.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { beat, pageOf, type Versions } from '../sql/beat.js';
import { publishTrackers } from '../sql/catalog.js';
import { append, lookUp, progress, stampOf, type WireCommit } from '../sql/log.js';
import { addSchedule, cancelSchedule, listSchedules } from '../sql/schedules.js';
import { unroutedBeat, unroutedProgress } from './unrouted.js';
import { fromWireRows, fromWireTarget } from './wire.js';

export class PostgresLog implements LogRegistry {
  readonly waitNotes: WaitNotes;
  /** As of the last beat. A schema without topics gives none. */
  versions: Versions | undefined;
  /** The last one in which it has introduced its app. */
  epoch: string | undefined;
  readonly #schema: ManagedSchema;
  readonly #member: Member;
  readonly #listener: Listener;
  readonly #trackers: readonly TrackerDefinition[];
  #granted = 0;

  constructor(schema: ManagedSchema, member: Member, listener: Listener, trackers: readonly TrackerDefinition[]) {
    this.waitNotes = new WaitNotes(schema);
    this.#schema = schema;
    this.#member = member;
    this.#listener = listener;
    this.#trackers = trackers;
  }

  get notifies(): boolean {
    return this.versions !== undefined && this.#listener.hears;
  }

  routes(): Promise<boolean> {
    return this.#schema.has(ROUTING);
  }

  async beat(request: BeatRequest): Promise<Beat> {
    const routed = await this.routes();
    if (!routed) this.versions = undefined;
    const answer = await (routed ? this.#beat(request) : unroutedBeat(this.#schema, this.#member, request));
    if (answer.renewal !== undefined) {
      this.#granted = answer.renewal.granted;
      // A new epoch may be a new registry, which has never heard of this app.
      if (answer.renewal.epoch !== this.epoch) await this.#introduce(answer.renewal.epoch);
    }
    return answer;
  }

  confirm({ epoch, position }: Stamp): Promise<boolean> {
    return this.#schema.run({ calls: 'confirm', values: [this.#member.id, epoch, position] });
  }

  async append(targets: readonly Target[]): Promise<Appended> {
    const statement = append(targets, actorOf(this.#member), await this.routes());
    const { at, previous, ...commit } = await this.#schema.run(statement);
    return { ...commitOf(commit), at, previous };
  }

  async progress(routes: Parameters<LogRegistry['progress']>[0]): Promise<Progress> {
    if (!(await this.routes())) return unroutedProgress(this.#schema, this.#member, routes.length);
    const found = await this.#schema.run(progress(this.#member.id, routes));
    return {
      epoch: stampOf({ epoch: found.epoch, position: 0 }).epoch,
      routes: (found.routes ?? []).map(([position, late]) => ({
        position,
        late: (late ?? []).map(([app, host, pid, reported]) => ({ app, host, pid, position: reported })),
      })),
    };
  }

  noteWait({ head }: Commit, milliseconds: number, latecomers: readonly Latecomer[]): void {
    this.waitNotes.add(head.position, { milliseconds, latecomers });
  }

  async lookUp(subjects: readonly string[], position: number): Promise<Lookup> {
    const found = await this.#schema.runInBackground(lookUp(this.#member.app, subjects, position));
    return { head: stampOf(found), horizon: found.horizon, rows: fromWireRows(found.rows) };
  }

  async schedule(id: string, at: number, targets: readonly Target[]): Promise<Commit> {
    const statement = addSchedule(id, at, targets, actorOf(this.#member), await this.routes());
    return commitOf(await this.#schema.runInBackground(statement));
  }

  async schedules(): Promise<Schedule[]> {
    return (await this.#schema.runInBackground(listSchedules())).map(({ id, at, apps, targets: wire }) => {
      const targets = wire.map(fromWireTarget);
      const reason = targets[0]?.reason;
      const labels = [...new Set(targets.map(labelOf))];
      return { id, at: new Date(at), targets: labels, apps: apps ?? '*', ...(reason !== undefined && { reason }) };
    });
  }

  async cancelSchedule(id: string): Promise<boolean> {
    return (await this.#schema.runInBackground(cancelSchedule(id))) === true;
  }

  listen(callbacks: ListenerCallbacks): Promise<void> {
    return this.#listener.ensure(callbacks, { lease: this.#granted, hearsAll: this.versions === undefined });
  }

  async giveUp(turn: number): Promise<void> {
    // An older schema cannot tell a late message from a new one.
    if (this.versions === undefined) return;
    await this.#schema.database.run(
      (schema) => sql`select ${schema}.give_up(${this.#member.id}, ${turn}, false)::text`,
    );
  }

  sayGoodbye(turn: number): void {
    if (this.versions === undefined) return;
    const goodbye: Statement<null> = (schema) =>
      sql`select ${schema}.give_up(${sql.lit(this.#member.id)}, ${sql.lit(turn)}, true)`;
    this.#listener.sendNow(compile(goodbye, this.#schema.database.options.schema).sql);
  }

  async leave(): Promise<void> {
    await this.#schema.database.run((schema) => sql`delete from ${schema}.members where id = ${this.#member.id}`);
  }

  async #beat(request: BeatRequest): Promise<Beat> {
    const { epoch, granted, joined, page } = await this.#schema.run(beat(this.#member, request));
    this.versions = { rules: page.rules, overwrites: page.overwrites };
    return { page: pageOf(page, request.limits), renewal: granted === null ? undefined : { epoch, granted, joined } };
  }

  async #introduce(epoch: string): Promise<void> {
    const { app, maxTtl } = this.#member;
    await this.#schema.run((schema) => sql`select ${schema}.note_app(${app}, ${maxTtl})::text`);
    if (this.#trackers.length > 0) await this.#schema.run(publishTrackers(app, this.#trackers));
    this.epoch = epoch;
  }
}

function commitOf({ epoch, position, longestLease }: WireCommit): Commit {
  return { head: { epoch, position }, longestLease };
}
