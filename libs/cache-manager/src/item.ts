import { WRAPPED_VALUE } from '@keytracker/core';

/** What Keyv calls raw data. */
export interface Item {
  value: unknown;
  /** Milliseconds since 1970; `undefined` for a write without a ttl. */
  expires: number | undefined;
}

/** The cached value. `expires` is only reported: the entry's own lifetime ends it, whatever the app's clock says. */
export interface Stored {
  readonly [WRAPPED_VALUE]: unknown;
  readonly expires: number | undefined;
}

export function toStored(value: unknown, ttl: number | undefined): Stored {
  return { [WRAPPED_VALUE]: value, expires: ttl === undefined ? undefined : Date.now() + ttl };
}

export function toItem(stored: unknown): Item | undefined {
  if (stored === undefined) return undefined;
  // A value that was written through the client itself.
  if (typeof stored !== 'object' || stored === null || !(WRAPPED_VALUE in stored)) {
    return { value: stored, expires: undefined };
  }
  return { value: stored[WRAPPED_VALUE], expires: (stored as Stored).expires };
}
