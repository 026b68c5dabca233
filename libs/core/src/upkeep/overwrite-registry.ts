/** A `set` that other processes may hold an older copy of. `digest` is that of its value, where it is known. */
export type Overwrite = readonly [slot: string, id: string, createdAt: number, digest: string | null];

/** How an app's processes tell each other of overwrites. Calls settle and reject as `LogRegistry`'s do. */
export interface OverwriteRegistry {
  /** `'all'` where they were too many to list. */
  announce(overwrites: readonly Overwrite[] | 'all'): Promise<void>;
  /** What other processes announced after `position`; `'all'` where that is no longer known. */
  read(position: number): Promise<{ position: number; overwrites: readonly Overwrite[] | 'all' }>;
}
