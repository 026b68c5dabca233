import type { Status } from '@keytracker/operations';
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Load } from './use-load.js';

/** What every page shares. */
interface Shared {
  readOnly: boolean;
  status: Load<Status>;
}

export const SharedContext = createContext<Shared>({ readOnly: true, status: { reload() {} } });

export function useShared(): Shared {
  return useContext(SharedContext);
}

export function useAppNames(): string[] {
  return useShared().status.data?.apps.map(({ name }) => name) ?? [];
}
