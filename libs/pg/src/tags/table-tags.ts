import { type KeyKind, spellValue } from './key-values.js';

const LONGEST_NAME = 128;

/** A table as its triggers report it. A partition or a child is reported as its root. */
export interface Source {
  readonly schema: string;
  readonly table: string;
  /** The columns whose old and new values are reported, in that order. */
  readonly keys: readonly (readonly [column: string, kind: KeyKind])[];
}

/** `shop()`: every read follows it. Doubt about the schema or about delivery invalidates it. */
export function databaseTag(database: string): string {
  return `${database}()`;
}

/** Of the schedule that invalidates `shop()` unless tracked processes keep putting it off. Tools know it by this. */
export const DEADLINE_REASON = 'no process delivers the changes of this database any more';

/** The ids of the trackers of one table. Releases that run side by side must spell them alike. */
export class TableTags {
  /** `shop.people()`: every read of the table follows it. Bulk changes and TRUNCATE invalidate it. */
  readonly table: string;
  /** `shop.people(*)`: for reads that are not confined to values of a key. Any change of a row invalidates it. */
  readonly anyRow: string;
  readonly #name: string;
  readonly #keys: ReadonlyMap<string, { readonly kind: KeyKind; readonly prefix: string }>;

  constructor(database: string, { schema, table, keys }: Source) {
    const name = plainName(schema === 'public' ? `${database}.${table}` : `${database}.${schema}.${table}`);
    this.#name = [...name].slice(0, LONGEST_NAME).join('');
    this.table = `${this.#name}()`;
    this.anyRow = `${this.#name}(*)`;
    this.#keys = new Map(
      keys.map(([column, kind]) => [column, { kind, prefix: `${this.#name}(${plainName(column)}=` }]),
    );
  }

  /** `undefined` where the column is no key. */
  kindOf(column: string): KeyKind | undefined {
    return this.#keys.get(column)?.kind;
  }

  /** `shop.people(id=7)`. `undefined` where the column is no key, or the value's spelling is in doubt. */
  value(column: string, text: string): string | undefined {
    const key = this.#keys.get(column);
    const spelled = key && spellValue(key.kind, text);
    return spelled === undefined ? undefined : `${key!.prefix}${spelled})`;
  }
}

/** Names that come out alike share their tags, which costs a miss. */
export function plainName(name: string): string {
  return name.replace(/[^\p{L}\p{N}_.:/@-]/gu, '_');
}
