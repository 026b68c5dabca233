import { type Random, range } from '../borrowed.js';
import { type Column, type Family, IDS } from './values.js';

export interface Relation {
  readonly name: string;
  readonly columns: readonly Column[];
  /** No two rows have one `id`. */
  readonly keyed?: boolean;
}

export interface Table extends Relation {
  /** Its partitions or children, which can be read and written by their own names. */
  readonly parts: readonly string[];
}

export interface Schema {
  readonly tables: readonly Table[];
  readonly ddl: readonly string[];
}

const TABLES = 6;
const INTEGERS = ['int', 'bigint', 'smallint'];
/** The same names in every table, so that they clash in joins and hide one another in subqueries. */
const COLUMNS: readonly [name: string, Family, types: string[]][] = [
  ['ref', 'number', INTEGERS],
  ['owner', 'number', INTEGERS],
  ['amount', 'number', ['numeric', 'numeric', 'real']],
  ['label', 'text', ['text', 'varchar(300)', 'text collate "C"']],
  ['nick', 'text', ['text collate caseless', 'citext', 'bpchar']],
  ['token', 'uuid', ['uuid']],
];

export function generateSchema(random: Random): Schema {
  const tables: Table[] = [];
  const ddl = [
    'create extension citext',
    "create collation caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
    'create schema "Other side"',
  ];
  for (const index of range(TABLES)) {
    const name = random.chance(0.2) ? `"Other side".t${index}` : `t${index}`;
    const chosen = COLUMNS.filter(([column]) => column === 'ref' || random.chance(0.7));
    const definitions = chosen.map(([column, , types]) => `${column} ${random.pick(types)}`);
    const layout = random.pick(['plain', 'plain', 'plain', 'partitioned', 'inherited']);
    const parts = layout === 'plain' ? [] : [`t${index}_low`, `t${index}_high`];
    const create = `create table ${name} (id ${random.pick(INTEGERS)} primary key, ${definitions.join(', ')})`;
    if (layout === 'partitioned') {
      ddl.push(
        `${create} partition by range (id)`,
        `create table ${parts[0]} partition of ${name} for values from (minvalue) to (${IDS / 2})`,
        `create table ${parts[1]} partition of ${name} default`,
      );
    } else ddl.push(create, ...parts.map((part) => `create table ${part} () inherits (${name})`));

    for (const [column] of chosen) if (random.chance(0.75)) ddl.push(`create index on ${name} (${column})`);
    const parents = tables.filter((table) => table.keyed);
    if (parents.length > 0 && random.chance(0.4)) {
      const action = random.pick(['cascade', 'set null']);
      ddl.push(
        `alter table ${name} add foreign key (ref) references ${random.pick(parents).name}
         on delete ${action} on update ${action}`,
      );
    }
    const columns = [['id', 'number'] as const, ...chosen].map(([column, family]) => ({
      name: column,
      family,
      exact: column !== 'amount' && column !== 'nick',
    }));
    tables.push({ name, columns, keyed: layout !== 'inherited', parts });
  }
  ddl.push(
    `create function refs_to(bigint) returns bigint language sql stable
     return (select count(*) from ${random.pick(tables).name} where ref = $1)`,
  );
  return { tables, ddl };
}
