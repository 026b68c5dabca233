import { CLIENT_OPTION_NAMES, type ClientOptions, type Store } from '@keytracker/core';
import { REGISTRY_OPTION_NAMES, type RegistryOptions } from '@keytracker/registry';

export interface KeyTrackerOptions extends ClientOptions, RegistryOptions {
  /** Default: `[memoryStore()]`. */
  stores?: readonly Store[];
  /** Rejects where the registry is out of reach at start-up, instead of serving from the origin until it is back. */
  requireRegistry?: boolean;
}

export const OPTION_NAMES: readonly (keyof KeyTrackerOptions)[] = [
  ...CLIENT_OPTION_NAMES,
  ...REGISTRY_OPTION_NAMES,
  'stores',
  'requireRegistry',
];
