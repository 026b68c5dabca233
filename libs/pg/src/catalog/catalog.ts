import type { KeyKind } from '../tags/key-values.js';
import type { TableTags } from '../tags/table-tags.js';

/** What statements need to know of one database, as it was at one moment. */
export interface Catalog {
  readonly databaseTag: string;
  /** By their bare name: several schemas may have one. Postgres's own are left out. */
  readonly relations: ReadonlyMap<string, readonly Relation[]>;
  readonly functions: ReadonlyMap<string, Overloads>;
  /** What is behind the operators that are not known to be pure, by their symbol. */
  readonly operators: ReadonlyMap<string, readonly Routine[]>;
  /** What is behind the casts that are not known to be pure, by the name of the type that they give. */
  readonly casts: ReadonlyMap<string, readonly Routine[]>;
  /** Those of them that run without being written. */
  readonly implicitCasts: readonly Routine[];
}

export type Relation = Table | View | Untracked;

interface Named {
  readonly schema: string;
  readonly name: string;
  readonly columns: readonly TableColumn[];
}

export interface Table extends Named {
  readonly kind: 'table';
  readonly tags: TableTags;
  /** `bypassed`: it has row-level security, but not for the role that loaded the catalog. */
  readonly rowSecurity: 'off' | 'bypassed' | 'applied';
}

export interface View extends Named {
  readonly kind: 'view';
  readonly definition: string;
}

export interface Untracked extends Named {
  readonly kind: 'untracked';
  /** To follow "because". */
  readonly reason: string;
}

export interface TableColumn {
  readonly name: string;
  /** Absent where equality cannot be spelled. */
  readonly kind: KeyKind | undefined;
  /** An integer or a uuid: what a driver makes of it still shows the exact value. */
  readonly survivesDriver: boolean;
  readonly unique: boolean;
}

/** All the functions of one name. Telling them apart would take the types of every expression. */
export interface Overloads {
  readonly aggregate: boolean;
  readonly returnsSet: boolean;
  /** `row.name` may call one. */
  readonly takesRow: boolean;
  /** Those whose result may depend on more than their arguments. */
  readonly impure: readonly Routine[];
}

export type Routine =
  /** Written in SQL, so that what it does can be read. */
  | { readonly kind: 'sql'; readonly name: string; readonly body: string }
  /** Such as `now` and `random`: it changes no table. */
  | { readonly kind: 'unsteady'; readonly name: string }
  | { readonly kind: 'opaque'; readonly name: string; readonly changesSchema: boolean };
