import { ConfigurationError, LimitExceededError, messageOf, RegistryUnavailableError } from '@keytracker/core';
import { isSetupFault, NotMigratedError } from '@keytracker/registry';
import { InvalidRulesError, type RuleProblem, RulesConflictError } from '@keytracker/rules';

export type FailureCode =
  | 'invalid-input'
  | 'invalid-rules'
  | 'unknown-tracker'
  | 'unknown-app'
  | 'needs-confirmation'
  | 'not-found'
  | 'conflict'
  | 'not-migrated'
  | 'configuration'
  | 'unavailable'
  | 'internal';

/** An error as both tools show it. It never holds the registry's password. */
export interface Failure {
  code: FailureCode;
  message: string;
  /** The nearest known name. */
  suggestion?: string;
  problems?: RuleProblem[];
}

export class OperationError extends Error {
  override readonly name = 'OperationError';
  readonly code: FailureCode;
  readonly suggestion: string | undefined;

  constructor(code: FailureCode, message: string, suggestion?: string) {
    super(message);
    this.code = code;
    this.suggestion = suggestion;
  }
}

/** For anything that `Operations` throws. */
export function toFailure(error: unknown): Failure {
  const message = messageOf(error);
  if (error instanceof OperationError) {
    return { code: error.code, message, ...(error.suggestion !== undefined && { suggestion: error.suggestion }) };
  }
  if (error instanceof InvalidRulesError) return { code: 'invalid-rules', message, problems: [...error.problems] };
  return { code: codeOf(error), message };
}

function codeOf(error: unknown): FailureCode {
  if (error instanceof RulesConflictError) return 'conflict';
  if (error instanceof NotMigratedError) return 'not-migrated';
  if (isSetupFault(error)) return 'configuration';
  if (error instanceof RegistryUnavailableError) return 'unavailable';
  if (error instanceof ConfigurationError) return 'configuration';
  // Core refuses bad input with a TypeError.
  return error instanceof TypeError || error instanceof LimitExceededError ? 'invalid-input' : 'internal';
}
