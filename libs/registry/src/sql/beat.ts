import type { BeatRequest, LogPage, LogSlice, Stamp } from '@keytracker/core';
import type { Statement } from '../connection/statement.js';
import { fromWireRows, type WireRow } from '../log/wire.js';
import type { Member } from '../member.js';
import { stampOf, type WirePage } from './log.js';

type WireStamp = [epoch: string, position: number];

/** Where things stand that a process would otherwise have to ask about. */
export interface Versions {
  readonly rules: string;
  readonly overwrites: number;
}

/** What `read_topics` gives beyond `read_log`. */
interface WireTopics {
  routedAfter: number;
  earlier: [limit: number, rows: WireRow[] | null][] | null;
  previous: WireStamp | null;
  ancestors: WireStamp[];
  undecided: boolean;
}

export interface WireBeat {
  epoch: string;
  granted: number | null;
  joined: boolean;
  page: WirePage & WireTopics & Versions;
}

export function beat(member: Member, { turn, applied, interests, limits }: BeatRequest): Statement<WireBeat> {
  const { id, app, host, pid, lease } = member;
  const { names, heard, committed } = interests;
  const position = [turn, applied?.epoch, applied?.position];
  const most = [limits.exact, Math.min(limits.patterns, 2 ** 30)];
  return { calls: 'beat', values: [id, app, host, pid, lease, ...position, names, heard, committed, ...most] };
}

export function pageOf(page: WirePage & Partial<WireTopics>, limits: BeatRequest['limits']): LogPage {
  const exactHorizon = Math.max(page.horizon, page.routedAfter ?? 0);
  const toStamp = ([epoch, position]: WireStamp): Stamp => ({ epoch, position });
  return {
    head: stampOf(page),
    exact: sliceOf(page.exact, limits.exact, exactHorizon),
    patterns: sliceOf(page.patterns, limits.patterns, page.horizon),
    earlier: (page.earlier ?? []).map(([limit, rows]) => sliceOf(rows, limit, exactHorizon)),
    ancestors: (page.ancestors ?? []).map(toStamp),
    undecided: page.undecided === true,
    previous: page.previous ? toStamp(page.previous) : undefined,
    now: page.now,
    nextScheduleAt: page.nextScheduleAt ?? Infinity,
    outboxPending: page.outboxPending,
  };
}

function sliceOf(wire: readonly WireRow[] | null, limit: number, horizon: number): LogSlice {
  const rows = fromWireRows(wire);
  const leftOut = rows.length > limit ? rows.shift()!.position : 0;
  return { rows, floor: Math.max(leftOut, horizon) };
}
