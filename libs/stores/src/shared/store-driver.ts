/**
 * What `customStore` needs from a server that keeps strings. A method that fails should throw or reject: keytracker
 * reports that and carries on with a miss. Batches hold 1 to 500 items. Keys and values are well-formed Unicode
 * without NUL.
 */
export interface StoreDriver {
  /** One item a key, in order: the string as it was set, or `undefined` or `null` where there is none. */
  get(keys: readonly string[]): Promise<readonly (string | undefined | null)[]>;
  /** `ttl` is a positive whole number of milliseconds, counted from now. */
  set(items: readonly { key: string; value: string; ttl: number }[]): Promise<unknown>;
  /** A key that is absent is no error. */
  delete(keys: readonly string[]): Promise<unknown>;
  /**
   * Deletes each key whose value starts with `valuePrefix`, comparing and deleting in one step. Without it keytracker
   * reads and then deletes, and a write that lands between the two is lost, which costs one miss.
   */
  compareAndDelete?(items: readonly { key: string; valuePrefix: string }[]): Promise<unknown>;
  /** Called once the last client that uses the store has closed. */
  close?(): unknown;
}

/** One write of a key: its text begins with one of `prefixes`. */
export interface StoredWrite {
  readonly key: string;
  readonly prefixes: readonly string[];
}

/** A driver as the tier takes it, with what the built-in ones add. */
export interface ConnectedDriver extends Omit<StoreDriver, 'compareAndDelete'> {
  /** Deletes each key that still holds that write, comparing and deleting in one step, if the server allows that. */
  deleteWrites?(writes: readonly StoredWrite[]): Promise<'done' | 'unsupported'>;
  /** As `get`, but only the first `bytes` of each text, if the server allows that. */
  getStarts?(keys: readonly string[], bytes: number): Promise<(string | null)[] | 'unsupported'>;
  /** Sets a key only where it is in that state, in one step, and tells whether it did. Claims on fills need it. */
  setIf?(state: 'absent' | 'present', item: { key: string; value: string; ttl: number }): Promise<boolean>;
  /** Many keys cost one round trip to one server, so different callers' reads or writes may share a call. */
  readonly sharesCalls?: boolean;
  /** Whether the first connection is still being made, which takes longer than a command. */
  isStarting?(): boolean;
  /** Calls keep timing out, so the connection may be dead without having closed. */
  onStall?(): void;
}
