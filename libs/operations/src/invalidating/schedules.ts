import { describe, type LogRegistry, spell } from '@keytracker/core';
import { fromWireTarget, type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { OperationError } from '../failure.js';
import { toTime } from '../support/results.js';
import type { ScheduleEntry } from '../types/invalidations.js';
import { describeTarget } from '../watching/history.js';

const MOST_SCHEDULES = 1000;
const MOST_TARGETS = 20;

export async function listSchedules(registry: OperatorRegistry): Promise<ScheduleEntry[]> {
  return (await registry.run(operatorSql.readSchedules(MOST_SCHEDULES, MOST_TARGETS))).map((schedule) => ({
    ...schedule,
    at: toTime(Math.round(schedule.at)),
    createdAt: toTime(schedule.createdAt),
    targets: schedule.targets.map((target) => describeTarget(fromWireTarget(target))),
  }));
}

export async function cancelSchedule(log: LogRegistry, id: string): Promise<void> {
  if (spell('uuid', id) === undefined) throw new TypeError(`A schedule's id is a UUID; got ${describe(id)}`);
  if (await log.cancelSchedule(id)) return;
  throw new OperationError('not-found', `No schedule ${id} is pending. It may have fired, or been cancelled`);
}
