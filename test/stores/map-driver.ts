import type { StoreDriver } from '@keytracker/stores';

/** The least that a driver must do, over a Map that the test can look into. */
export function mapDriver(rows = new Map<string, { value: string; until: number }>()) {
  return {
    rows,
    get: async (keys) => keys.map((key) => ((rows.get(key)?.until ?? 0) > Date.now() ? rows.get(key)!.value : null)),
    set: async (items) => items.forEach(({ key, value, ttl }) => rows.set(key, { value, until: Date.now() + ttl })),
    delete: async (keys) => keys.forEach((key) => rows.delete(key)),
  } satisfies StoreDriver & { rows: unknown };
}
