const CODE = Symbol.for('keytracker.error');

/** The base of every error that keytracker defines. `instanceof` also holds across installed copies. */
export class KeyTrackerError extends Error {
  static readonly code: string = 'KEYTRACKER_ERROR';
  override readonly name: string = 'KeyTrackerError';
  readonly code: string;

  constructor(message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = new.target.code;
    Object.defineProperty(this, CODE, { value: this.code });
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    const code = typeof value === 'object' && value !== null ? (value as { [CODE]?: string })[CODE] : undefined;
    return code !== undefined && (this === KeyTrackerError || code === this.code);
  }
}

/** The registry did not answer. An invalidation that rejects with this is applied locally and retried. */
export class RegistryUnavailableError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_REGISTRY_UNAVAILABLE';
  override readonly name = 'RegistryUnavailableError';
}

/** The set-up is wrong in a way that retrying cannot mend: a missing URL, a wrong password, an old schema. */
export class ConfigurationError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_CONFIGURATION';
  override readonly name = 'ConfigurationError';
}

/** A key, a value or a set of trackers is past one of the documented limits. */
export class LimitExceededError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_LIMIT_EXCEEDED';
  override readonly name = 'LimitExceededError';
}

/** The value holds something that cannot come back as it went in, such as a function or a stream. */
export class UncacheableValueError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_UNCACHEABLE_VALUE';
  override readonly name = 'UncacheableValueError';
}

/** A fill ran past its `timeout`. */
export class FillTimeoutError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_FILL_TIMEOUT';
  override readonly name = 'FillTimeoutError';
}

/** A fill asked, directly or through other fills, for the key that it is filling. */
export class FillCycleError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_FILL_CYCLE';
  override readonly name = 'FillCycleError';
}

/** `delivered()` ran past its `timeout`. The invalidation itself goes on. */
export class DeliveryTimeoutError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_DELIVERY_TIMEOUT';
  override readonly name = 'DeliveryTimeoutError';
}

/** The client was asked to invalidate after `close()`. */
export class ClosedError extends KeyTrackerError {
  static override readonly code = 'KEYTRACKER_CLOSED';
  override readonly name = 'ClosedError';
}
