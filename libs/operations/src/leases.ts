import { toLease } from '@keytracker/core';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { OperationError } from './failure.js';
import type { Duration } from './types/common.js';

export async function maxLease(registry: OperatorRegistry, duration: Duration | undefined): Promise<number> {
  const wanted = duration === undefined ? undefined : toLease(duration);
  if (!(await registry.routes())) {
    throw new OperationError('not-migrated', 'This registry has no maximum lease yet: run keytracker migrate');
  }
  return registry.run(operatorSql.maxLease(wanted));
}
