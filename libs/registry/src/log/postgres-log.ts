import {
  type Appended,
  type Commit,
  labelOf,
  type ListenerCallbacks,
  type LogPage,
  type LogRegistry,
  type LogSlice,
  type Lookup,
  RegistryUnavailableError,
  type Schedule,
  type Stamp,
  type Target,
  type TrackerDefinition,
} from '@keytracker/core';
import { sql } from 'kysely';
import type { Listener } from '../connection/listener.js';
import { actorOf, type Member } from '../member.js';
import { WaitNotes } from '../operations/wait-notes.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { publishTrackers } from '../sql/catalog.js';
import { append, type Head, lookUp, readLog, type WireCommit } from '../sql/log.js';
import { addSchedule, cancelSchedule, listSchedules } from '../sql/schedules.js';
import { fromWireRows, fromWireTarget, type WireRow } from './wire.js';

export class PostgresLog implements LogRegistry {
  readonly waitNotes: WaitNotes;
  readonly #schema: ManagedSchema;
  readonly #member: Member;
  readonly #listener: Listener;
  readonly #trackers: readonly TrackerDefinition[];
  #introducedIn: string | undefined;

  constructor(schema: ManagedSchema, member: Member, listener: Listener, trackers: readonly TrackerDefinition[]) {
    this.waitNotes = new WaitNotes(schema);
    this.#schema = schema;
    this.#member = member;
    this.#listener = listener;
    this.#trackers = trackers;
  }

  async renew(applied: Stamp | undefined): Promise<string> {
    const { id, app, host, pid, lease, maxTtl } = this.#member;
    const epoch = await this.#schema.run<string>(
      (schema) => sql`
        select to_json(${schema}.renew(${id}, ${app}, ${host}, ${pid}, ${lease}, ${applied?.epoch}, ${applied?.position}))::text`,
    );
    // A new epoch may be a new registry, which has never heard of this app.
    if (epoch !== this.#introducedIn) {
      await this.#schema.run((schema) => sql`select ${schema}.note_app(${app}, ${maxTtl})::text`);
      if (this.#trackers.length > 0) await this.#schema.run(publishTrackers(app, this.#trackers));
      this.#introducedIn = epoch;
    }
    return epoch;
  }

  confirm({ epoch, position }: Stamp): Promise<boolean> {
    return this.#schema.run((schema) => sql`select ${schema}.confirm(${this.#member.id}, ${epoch}, ${position})::text`);
  }

  async read(after: Stamp | undefined, limits: { exact: number; patterns: number }): Promise<LogPage> {
    const page = await this.#schema.run(readLog(this.#member.app, after, limits));
    return {
      head: stampOf(page),
      exact: sliceOf(page.exact, limits.exact, page.horizon),
      patterns: sliceOf(page.patterns, limits.patterns, page.horizon),
      now: page.now,
      nextScheduleAt: page.nextScheduleAt ?? Infinity,
      outboxPending: page.outboxPending,
    };
  }

  async append(targets: readonly Target[]): Promise<Appended> {
    const { at, previous, ...commit } = await this.#schema.run(append(targets, actorOf(this.#member)));
    return { ...commitOf(commit), at, previous };
  }

  async progress(): Promise<Stamp> {
    return stampOf(await this.#schema.run<Head>((schema) => sql`select ${schema}.progress(${this.#member.id})::text`));
  }

  noteWait({ head }: Commit, milliseconds: number): void {
    this.waitNotes.add(head.position, milliseconds);
  }

  async lookUp(subjects: readonly string[], position: number): Promise<Lookup> {
    const found = await this.#schema.runInBackground(lookUp(this.#member.app, subjects, position));
    return { head: stampOf(found), horizon: found.horizon, rows: fromWireRows(found.rows) };
  }

  async schedule(id: string, at: number, targets: readonly Target[]): Promise<Commit> {
    return commitOf(await this.#schema.runInBackground(addSchedule(id, at, targets, actorOf(this.#member))));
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
    return this.#listener.ensure(callbacks);
  }

  async leave(): Promise<void> {
    await this.#schema.database.run((schema) => sql`delete from ${schema}.members where id = ${this.#member.id}`);
  }
}

export function stampOf({ epoch, position }: Head): Stamp {
  if (epoch === null) throw new RegistryUnavailableError('The registry was restarted or restored');
  return { epoch, position };
}

function commitOf({ epoch, position, longestLease }: WireCommit): Commit {
  return { head: { epoch, position }, longestLease };
}

function sliceOf(wire: readonly WireRow[] | null, limit: number, horizon: number): LogSlice {
  const rows = fromWireRows(wire);
  const leftOut = rows.length > limit ? rows.shift()!.position : 0;
  return { rows, floor: Math.max(leftOut, horizon) };
}
