import { type Random, range } from '../borrowed.js';
import type { Table } from './schema.js';
import { IDS, type Statement, Values } from './values.js';

/** Past the number of rows that a trigger reports one by one. */
const BULK_ROWS = 300;

/** Statements for one connection, in order. Any of them may fail, say on a foreign key. */
export function generateWrite(random: Random, tables: readonly Table[]): Statement[] {
  const one = (): Statement => change(random, random.pick(tables));
  const table = random.pick(tables);
  const roll = random.below(1000);
  if (roll < 820) return [one()];
  if (roll < 910) return [plain('begin'), one(), one(), plain('commit')];
  if (roll < 940) return [plain('begin'), one(), plain('rollback')];
  if (roll < 980) return [plain('begin'), one(), plain('savepoint s'), one(), plain('rollback to s'), plain('commit')];
  if (roll < 990)
    return [plain('begin'), plain('set local session_replication_role = replica'), one(), plain('commit')];
  if (roll < 994) return [plain(`truncate ${random.pick([table.name, ...table.parts])}`), ...fill(random, table)];
  if (roll < 997) return [plain(`create index on ${table.name} (${random.pick(table.columns).name})`)];
  const rows = `insert into ${table.name} (id) select generate_series(100, ${100 + BULK_ROWS})`;
  return [
    plain(`${rows}; update ${table.name} set ref = null where id >= ${IDS}; delete from ${table.name} where id >= 100`),
  ];
}

export function fill(random: Random, table: Table): Statement[] {
  return range(2 * IDS).map(() => {
    const values = new Values(random);
    return { text: insert(random, table, values), values: values.params };
  });
}

function change(random: Random, table: Table): Statement {
  const values = new Values(random);
  const name = random.chance(0.2) ? random.pick([table.name, ...table.parts]) : table.name;
  const column = random.pick(table.columns);
  const set = (): string => `set ${column.name} = ${values.stored(column)}`;
  const where = (): string => {
    const by = random.chance(0.85) ? table.columns[0]! : random.pick(table.columns);
    return `${by.name} = ${values.stored(by)}`;
  };
  const forms = [
    ...range(5).map(() => () => `update ${name} ${set()} where ${where()}`),
    ...range(3).map(() => () => insert(random, table, values)),
    () => `delete from ${name} where ${where()}`,
    () => `insert into ${name} (id) values (${1 + random.below(IDS)}) on conflict (id) do update ${set()}`,
    () => `with changed as (update ${name} ${set()} where ${where()} returning id) select count(*) from changed`,
    () => `merge into ${name} t using (values (${1 + random.below(IDS)})) s(n) on t.id = s.n
      when matched then update ${set()} when not matched then insert (id) values (s.n)`,
  ];
  return { text: random.pick(forms)(), values: values.params };
}

function insert(random: Random, { name, parts, columns, keyed }: Table, values: Values): string {
  const row = columns.map((column) => values.stored(column)).join(', ');
  const child = !keyed && random.chance(0.25);
  return `insert into ${child ? random.pick(parts) : name} values (${row}) on conflict do nothing`;
}

function plain(text: string): Statement {
  return { text, values: [] };
}
