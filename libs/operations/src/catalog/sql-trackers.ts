import { describe } from '@keytracker/core';
import { databaseTag, DEADLINE_REASON, typedTagIds } from '@keytracker/pg';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';

/** A deadline is always seconds away. */
const SOONEST = 1000;

/**
 * The ids for a tracker of a database that is being tracked from SQL; `undefined` for any other name. No app publishes
 * these, but each such database has its deadline among the schedules.
 */
export async function resolveSqlTracker(
  registry: OperatorRegistry,
  name: string,
  args: readonly string[],
): Promise<string[] | undefined> {
  const schedules = await registry.run(operatorSql.readSchedules(SOONEST, 1));
  const deadlines = schedules.flatMap(({ targets }) => targets).filter(({ reason }) => reason === DEADLINE_REASON);
  const databases = name.split('.').map((_, index, parts) => parts.slice(0, index + 1).join('.'));
  if (!databases.some((database) => deadlines.some(({ subject }) => subject === databaseTag(database))))
    return undefined;
  const ids = typedTagIds(name, args);
  if (ids !== undefined) return ids;
  throw new TypeError(
    `${name} is tracked from SQL, so it takes one argument such as id=7 or *, or none; got ${args.map(describe).join(', ')}`,
  );
}
