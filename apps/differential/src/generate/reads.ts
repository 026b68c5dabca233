import { type Random, range } from '../borrowed.js';
import { condition, type ConditionParts, link, type Reference } from './conditions.js';
import type { Relation } from './schema.js';
import { type Column, type Statement, Values } from './values.js';

interface Select {
  readonly text: string;
  readonly columns: readonly Column[];
}

interface From {
  readonly text: string;
  readonly references: readonly Reference[];
  /** Gives each row a place of its own. */
  readonly key?: string | undefined;
}

const DEEPEST = 2;
const JOINS = ['join', 'join', 'left join', 'left join', 'left join', 'left join', 'right join', 'full join'];

/** A query with one right answer, but for the order of its rows. Postgres may refuse it, say for an ambiguous name. */
export function generateRead(random: Random, relations: readonly Relation[]): Statement & Select {
  const values = new Values(random);
  return { ...new Writer(random, values, relations).select([], 0), values: values.params };
}

class Writer {
  readonly #random: Random;
  readonly #values: Values;
  #relations: readonly Relation[];
  #aliases = 0;

  constructor(random: Random, values: Values, relations: readonly Relation[]) {
    this.#random = random;
    this.#values = values;
    this.#relations = relations;
  }

  select(outer: readonly Reference[], depth: number, single = false): Select {
    const random = this.#random;
    if (depth >= DEEPEST || random.chance(0.85)) return this.#block(outer, depth, single);
    if (random.chance(0.3)) {
      const [a, b] = range(2).map(() => this.#block(outer, depth + 1, true));
      return { ...a!, text: `(${a!.text}) ${random.pick(['union', 'union all', 'except', 'intersect'])} (${b!.text})` };
    }
    // It may hide a table.
    const name = random.pick(['w', 'w', 't0', 't1']);
    const before = this.#relations;
    const cte = random.chance(0.15) ? this.#recursive(name) : this.#plainCte(name, outer, depth);
    const others = before.filter((relation) => relation.name !== name);
    this.#relations = [...others, ...others.map(() => ({ name, columns: cte.columns }))];
    const body = this.#block(outer, depth, single);
    this.#relations = before;
    return { ...body, text: `with ${cte.text} ${body.text}` };
  }

  #plainCte(name: string, outer: readonly Reference[], depth: number): Select {
    const { text, columns } = this.select(outer, depth + 1);
    return { text: `${name} as (${text})`, columns };
  }

  #recursive(name: string): Select {
    const table = this.#random.pick(this.#relations).name;
    const text = `recursive ${name}(id) as (select id::int from ${table} where id = ${this.#values.sought('number')}
      union select s.id::int from ${table} s join ${name} on s.ref = ${name}.id)`;
    return { text, columns: [{ name: 'id', family: 'number', exact: true }] };
  }

  /** `single`: with one numeric output. */
  #block(outer: readonly Reference[], depth: number, single: boolean): Select {
    const random = this.#random;
    const from = this.#from(outer, depth);
    const own = from.references;
    const tests = range(random.pick(depth === 0 ? [0, 1, 1, 1, 1, 2] : [0, 0, 1])).map(() =>
      condition(random.chance(0.6) ? own.slice(0, 3) : own, outer, this.#parts(depth)),
    );
    if (outer.length > 0 && random.chance(0.8)) tests.push(link(own, outer, random));

    const exact = own.filter((column) => column.exact && (!single || column.family === 'number'));
    const style =
      exact.length === 0 ? 'total' : random.pick(['rows', 'rows', 'rows', 'rows', 'distinct', 'groups', 'total']);
    const count = style === 'total' ? 0 : single ? 1 : random.pick([1, 2, 3, 20]);
    const shown = random.shuffled(exact).slice(0, count);
    const outputs: Reference[] = [...shown];
    const add = (sql: string): number => outputs.push({ sql, name: 'owner', family: 'number', exact: true });
    const numbers = own.filter((column) => column.exact && column.family === 'number').map(({ sql }) => sql);
    const number = (): string => random.pick(numbers) ?? '1';
    if (style === 'total' || (style === 'groups' && !single && random.chance(0.8))) {
      add(random.pick(['count(*)', `count(distinct ${number()})`, `max(${number()})`, `sum(${number()})::int`]));
    } else if (!single && style !== 'groups' && random.chance(0.3)) add(this.#computed(number(), own, outer, depth));

    const columns = outputs.map((output, at) => {
      const taken = outputs.slice(0, at).some(({ name }) => name === output.name);
      return { ...output, name: taken ? `c${at}` : output.name };
    });
    const positions = columns.map((_, at) => at + 1).join(', ');
    const groups = shown.map(({ sql }) => sql).join(', ');
    const onFirst = style === 'distinct' && random.chance(0.2);
    const clauses = [
      `select ${style !== 'distinct' ? '' : onFirst ? `distinct on (${shown[0]!.sql}) ` : 'distinct '}`,
      columns.map(({ sql, name }) => (sql.endsWith(`.${name}`) ? sql : `${sql} as ${name}`)).join(', '),
      ` from ${from.text}`,
      tests.length > 0 ? ` where ${tests.join(' and ')}` : '',
      style === 'groups' ? ` group by ${random.chance(0.15) ? `rollup (${groups})` : groups}` : '',
      style === 'groups' && random.chance(0.2) ? ' having count(*) > 1' : '',
    ];
    if (onFirst || random.chance(0.3)) {
      const order = style === 'rows' && from.key && random.chance(0.7) ? from.key : positions;
      clauses.push(` order by ${order} limit ${1 + random.below(3)}${random.pick(['', '', ' offset 0', ' offset 1'])}`);
    }
    return { text: clauses.join(''), columns };
  }

  #computed(number: string, own: readonly Reference[], outer: readonly Reference[], depth: number): string {
    const roll = this.#random.below(10);
    if (roll === 0) return `count(*) over (partition by ${number})`;
    if (roll === 1) return `refs_to(${number})`;
    if (roll === 2) return `generate_series(1, ${number}::int % 3)`;
    if (roll === 3 || depth >= DEEPEST) return `coalesce(${number}, 0)`;
    const { text, columns } = this.select([...own, ...outer], depth + 1, true);
    return `(select sum(${columns[0]!.name})::int from (${text}) s)`;
  }

  #from(outer: readonly Reference[], depth: number): From {
    const random = this.#random;
    let from = this.#item(outer, [], depth);
    for (let joins = random.pick(depth === 0 ? [0, 0, 1, 1, 1, 2, 3] : [0, 0, 0, 1]); joins > 0; joins--) {
      const type = random.pick(JOINS);
      const next = this.#item(outer, type === 'join' || type === 'left join' ? from.references : [], depth);
      const references = [...from.references, ...next.references];
      const toOne = next.key !== undefined && random.chance(0.5);
      const tests = [link(from.references, toOne ? next.references.slice(0, 1) : next.references, random)];
      if (random.chance(0.3)) tests.push(condition(references, outer, this.#parts(depth)));
      let on = `on ${tests.join(' and ')}`;
      const using = tests.length === 1 && random.chance(0.12);
      if (using) {
        const name = random.pick(['id', 'ref']);
        on = `using (${name})`;
        references.unshift({ name, sql: name, family: 'number', exact: true });
      }
      const keeps = toOne && !using && tests[0] !== 'true' && (type === 'join' || type === 'left join');
      from = { text: `${from.text} ${type} ${next.text} ${on}`, references, key: keeps ? from.key : undefined };
    }
    // Without its table, a name may turn out to be another's.
    const bare = from.references.map((it) => (random.chance(0.03) ? { ...it, sql: it.name } : it));
    return { ...from, references: bare };
  }

  #item(outer: readonly Reference[], before: readonly Reference[], depth: number): From {
    const random = this.#random;
    const alias = `a${this.#aliases++}`;
    const named = (columns: readonly Column[]): Reference[] =>
      columns.map((it) => ({ ...it, sql: `${alias}.${it.name}` }));
    if (depth < DEEPEST && random.chance(0.2)) {
      const lateral = before.length > 0 && random.chance(0.5);
      const { text, columns } = this.select(lateral ? [...before, ...outer] : outer, depth + 1);
      return { text: `${lateral ? 'lateral ' : ''}(${text}) ${alias}`, references: named(columns) };
    }
    const { name, columns, keyed } = random.pick(this.#relations);
    return { text: `${name} ${alias}`, references: named(columns), key: keyed ? `${alias}.id` : undefined };
  }

  #parts(depth: number): ConditionParts {
    return {
      random: this.#random,
      values: this.#values,
      subquery: (visible) => (depth < DEEPEST ? this.select(visible, depth + 1, true).text : undefined),
    };
  }
}
